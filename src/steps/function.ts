import type { z } from "zod";
import type { Field } from "../data/types.js";
import type { Row } from "../data/values.js";
import type { Position } from "../diagnostics/position.js";
import type { SourceText } from "../diagnostics/source-text.js";
import type { Kernel } from "../udf/kernel.js";

/** The rows that a step function is applied to. */
export interface FunctionInput {
  /** Its name in Spark SQL. No two of its columns share a name there: see `FunctionColumn.sql`. */
  readonly from: SourceText;
  readonly columns: readonly FunctionColumn[];
  /** Runs a Spark SQL query over `from` now, for a function whose columns depend on the data. */
  query(query: SourceText): Promise<{ readonly columns: readonly Field[]; readonly rows: readonly Row[] }>;
  /** The columns that a Spark SQL query over `from` would have. */
  describe(query: SourceText): Promise<readonly Field[]>;
  /** The name, for later queries, of what a kernel makes of a query's rows. The function must declare `usesKernel`. */
  pipe(query: SourceText, kernel: Kernel): Promise<SourceText>;
  /** For a function that declares `keepsState`, when more rows may follow in a later window of a load or a stream. */
  readonly memory?: StepMemory;
  warn(code: string, message: string, hint?: string): void;
  readonly at: Position;
}

/** JSON data that is saved with a load's position, and so moves on exactly when that does. */
export interface StepMemory {
  /** What the last finished window kept. */
  readonly earlier: unknown;
  /** `summary` is what `firn state show` says of it. */
  keep(state: unknown, summary?: string): void;
}

export interface FunctionColumn extends Field {
  /** How Spark SQL refers to it: by its name, unless another column has that too. */
  readonly sql: SourceText;
}

/** One declaration gives a function's validation, its JSON Schema, its entry in the reference and its SQL. */
export interface StepFunction<Args extends z.ZodObject = z.ZodObject> {
  readonly name: string;
  readonly summary: string;
  readonly args: Args;
  /** Shown in the reference and run by a test. `input` is a Spark SQL query; `output` holds each cell as text. */
  readonly example: {
    readonly args: z.input<Args>;
    readonly input: string;
    /** The queries of the other views that it names. */
    readonly views?: Readonly<Record<string, string>>;
    readonly output: readonly [header: readonly string[], ...rows: (readonly (string | null)[])[]];
  };
  /** It calls `FunctionInput.query`, and so reads its input more than once. */
  readonly readsData?: boolean;
  /** A row of its result may depend on several rows, so it cannot work on a stream batch by batch. */
  readonly acrossRows?: boolean;
  /** It calls `FunctionInput.pipe`, which not every engine can do. */
  readonly usesKernel?: boolean;
  /** Whether its SQL calls a function that only the embedded engine has. */
  embeddedOnly?(args: z.output<Args>): boolean;
  /** The inputs and earlier steps that its SQL reads by name, perhaps more than once. */
  views?(args: z.output<Args>): readonly string[];
  /** It carries what it needs of earlier rows from window to window, in `FunctionInput.memory`. */
  readonly keepsState?: boolean;
  /** A Spark SQL query over `input.from`. */
  toSql(args: z.output<Args>, input: FunctionInput): SourceText | Promise<SourceText>;
}

export function defineFunction<Args extends z.ZodObject>(declaration: StepFunction<Args>): StepFunction<Args> {
  return declaration;
}
