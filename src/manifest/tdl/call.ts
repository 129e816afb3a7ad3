import { type FirnError, invalid } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import type { Problems } from "../../diagnostics/problems.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { joined, sql, text } from "../../dialect/spark-text.js";
import type { StepFunction } from "../../steps/function.js";
import { stepFunctions } from "../../steps/registry.js";
import { namesOf } from "./keys.js";
import type { Made } from "./operation.js";
import type { Given } from "./parameters.js";
import { fixed, ragged } from "./records.js";
import { type Column, referredTo, type Source } from "./source.js";
import type { Streams } from "./streams.js";

/** A step function with its arguments. */
export type Applied = readonly [name: string, args: Readonly<Record<string, unknown>>];

export function stepFunction(name: string): StepFunction {
  return stepFunctions.get(name) as StepFunction;
}

export interface Projection {
  /** All that follows FROM. */
  readonly rest: SourceText;
  /** The generated columns, each a text. */
  readonly generated?: Readonly<Record<string, SourceText>>;
  /** Gives the generated columns that are too many to list. */
  generate?(name: string): SourceText | undefined;
  /** Whose fields the list may name; by default all inputs'. */
  readonly sources?: readonly Source[];
  /** Reads the other entries, where they are no references to fields. */
  resolve?(entry: string, at: Position): Entry;
  fieldOf?(column: Column): SourceText;
  readonly delimiter?: string;
}

export interface Entry {
  readonly value: SourceText;
  readonly name?: string;
  readonly isGenerated?: boolean;
}

export interface Use<Slot extends string> {
  readonly name: string;
  readonly at: Position;
  readonly inputs: Readonly<Record<Slot, Source>>;
  /** All inputs, in order. */
  readonly sources: readonly Source[];
  /** The names of the output streams, in order. */
  readonly outputs: readonly Given[];
  readonly given: ReadonlyMap<string, Given>;
}

/** One use of a verb in a task, as its declaration sees it. */
export class Call<Slot extends string = string> {
  readonly inputs: Use<Slot>["inputs"];
  readonly sources: readonly Source[];
  readonly problems: Problems;
  /** The name of the first output. */
  readonly output: string;

  constructor(
    readonly use: Use<Slot>,
    private readonly streams: Streams,
  ) {
    this.inputs = use.inputs;
    this.sources = use.sources;
    this.problems = streams.problems;
    this.output = use.outputs[0]?.value ?? "";
  }

  get delimiter(): string {
    return this.streams.keys.delimiter("output", this.output);
  }

  /** What the output's consumers split lines by, if it declares columns. */
  get nextDelimiter(): string | undefined {
    const { keys } = this.streams;
    return keys.declared(this.output) && keys.delimiter("input", this.output);
  }

  /** The output's `ds.output.columns`. */
  get list(): Given | undefined {
    return this.streams.keys.projection(this.output);
  }

  /** The place of the first of these parameters that is given, or else of the operation. */
  at(...parameters: string[]): Position {
    return parameters.map((name) => this.use.given.get(name)).find(Boolean)?.at ?? this.use.at;
  }

  fault(complaint: string, ...parameters: string[]): FirnError {
    return invalid("bad-value", `the operation "${this.use.name}" ${complaint}`, { at: this.at(...parameters) });
  }

  /** Defines a view on the way to the output, and returns its name. */
  step(query: SourceText, ...functions: readonly Applied[]): string {
    const { name, at } = this.use;
    const calls = functions.map(([fn, args]) => {
      const { data, error } = stepFunction(fn).args.safeParse(args);
      if (data) return { name: fn, args: data, at };
      const [issue] = error?.issues ?? [];
      throw invalid("bad-value", `the operation "${name}" cannot take its ${issue?.path.join(".") || "parameters"}`, {
        at,
        hint: issue?.message,
      });
    });
    return this.streams.define(`${name}:step`, query, at, calls);
  }

  /** Records as the output's `ds.output.columns` lists them. */
  project(projection: Projection): Made {
    const { rest, generated = {}, generate, sources = this.sources, delimiter = this.delimiter } = projection;
    const { list } = this;
    if (!list || namesOf(list).length === 0) return this.everything(projection, sources, delimiter);
    const found = namesOf(list).map((entry) =>
      this.problems.attempt(list.at, () => this.entryOf(entry, projection, sources, list.at)),
    );
    const offered = Object.keys(generated);
    if ((generate || offered.length > 0) && found.every((entry) => entry && !entry.isGenerated)) {
      throw invalid("missing-column", `${list.key} lists none of the columns that "${this.use.name}" generates`, {
        at: list.at,
        hint: offered.length > 0 ? `add one of: ${offered.join(", ")}` : undefined,
      });
    }
    const values = found.map((entry) => entry?.value ?? text(""));
    const names = found.map((entry) => entry?.name);
    const { query, shape } = fixed(values, rest, delimiter, names);
    return { query, shape: { ...shape, isUnknown: found.includes(undefined) } };
  }

  /** The error of a verb that cannot do without `ds.output.columns`. */
  needsList(): FirnError {
    return invalid("missing-key", `the operation "${this.use.name}" needs ds.output.columns.${this.output}`, {
      at: this.use.outputs[0]?.at,
      hint: "list the fields of its output there",
    });
  }

  private everything(
    { rest, generated = {}, generate }: Projection,
    sources: readonly Source[],
    delimiter: string,
  ): Made {
    const [source, other] = sources;
    if (other || generate || source?.stream.isOpen) throw this.needsList();
    const added = Object.values(generated);
    const names = [...(source?.names ?? []), ...Object.keys(generated)];
    if (!source || typeof source.stream.layout === "number")
      return fixed([...(source?.columns ?? []), ...added], rest, delimiter, names);
    const fields = added.length > 0 ? sql`concat(${source.fields}, array(${joined(added)}))` : source.fields;
    // Where the generated fields lie depends on each record's length.
    return ragged(fields, rest, delimiter, source.names);
  }

  private entryOf(entry: string, projection: Projection, sources: readonly Source[], at: Position): Entry {
    const { generated = {}, generate, fieldOf = (column) => column.text } = projection;
    const made = (name: string): Entry | undefined => {
      const value = Object.hasOwn(generated, name) ? generated[name] : generate?.(name);
      return value && { value, name, isGenerated: true };
    };
    const direct = made(entry);
    if (direct) return direct;
    if (projection.resolve) return projection.resolve(entry, at);
    if (
      sources.length === 0 ||
      (entry.startsWith("_") && !sources.some(({ stream }) => entry.startsWith(`${stream.name}.`)))
    ) {
      throw invalid("unknown-column", `the operation "${this.use.name}" generates no column "${entry}"`, {
        at,
        hint: didYouMean(entry, Object.keys(generated)),
      });
    }
    const [source, name] = referredTo(entry, sources, at);
    const meant = source.find(name, at) ? undefined : made(`_${name}`);
    if (meant) {
      this.problems.warn("traced-column", `${entry} is taken to be the generated column _${name}`, { at });
      return meant;
    }
    const column = source.named(name, at);
    return { value: fieldOf(column), name: source.names[column.index] };
  }
}
