import type { Position } from "../diagnostics/position.js";
import type { Options } from "./options.js";

export type Address =
  /** `dataos://depot:collection/dataset`, a path or a URL. */
  | { readonly kind: "text"; readonly text: string; readonly at?: Position }
  /** A table in the file-system catalog at `warehouse`, which is a path or a URL. */
  | {
      readonly kind: "warehouse";
      readonly warehouse: string;
      readonly namespace: string;
      readonly table: string;
      readonly at?: Position;
    }
  /** A connection written in place. `system` is in lower case: `jdbc`, `kafka`, `bigquery`, … */
  | {
      readonly kind: "connection";
      readonly system: string;
      readonly settings: Options;
      /** For messages and results; by default the system, with its table or topic. */
      readonly label?: string;
      readonly at?: Position;
    };
