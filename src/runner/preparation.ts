import type { Place } from "../depots/place.js";
import type { Position } from "../diagnostics/position.js";
import type { Problems } from "../diagnostics/problems.js";
import { sqlSettings } from "../dialect/settings.js";
import { datasetNamed } from "../engines/table-names.js";
import type { Job } from "../plan/job.js";
import type { Options } from "../plan/options.js";
import type { Sql } from "../plan/sql.js";
import { findNode, type Names, type ViewNode } from "./graph.js";
import type { Setup } from "./setup.js";
import type { UserLibrary } from "./user-library.js";

/** Reports the Spark properties that are wrong, or that the engine would not follow. */
export function checkConf(conf: Options, at: Position, setup: Setup, problems: Problems): void {
  problems.attempt(at, () => sqlSettings(conf, setup.now()));
  for (const property of new Map(conf.map((one) => [one.key.toLowerCase(), one])).values())
    problems.attempt(at, () => setup.engine.checkProperty?.(property));
}

/** What the parts of one job are checked with. */
export class Preparation {
  readonly namedTables = new Map<string, string>();
  readonly namedPlaces: Place[] = [];

  constructor(
    readonly job: Job,
    readonly setup: Setup,
    readonly library: UserLibrary,
    readonly problems: Problems,
  ) {}

  /** Checks a query, and counts it as a reader of each view that it names. */
  async readsOf(query: Sql, names: Names, at: Position | undefined): Promise<ViewNode[]> {
    const reads: ViewNode[] = [];
    for (const reference of await this.setup.engine.checkSql(query, this.library, at, this.problems)) {
      const name = reference.parts.join(".");
      if (reference.parts.length > 1) {
        const table = this.problems.attempt(reference.at ?? at, () => datasetNamed(reference, this.setup.depots));
        if (table) this.namedPlaces.push(table.place);
        if (table && !table.metadataTable && !reference.asOf)
          this.namedTables.set(name.toLowerCase(), table.place.label);
      } else if (!reference.optional || names.has(name.toLowerCase())) {
        const node = findNode(names, name, reference.at ?? at, this.problems);
        if (node) reads.push(node);
      }
    }
    for (const node of reads) node.readers++;
    return [...new Set(reads)];
  }
}
