import type { Position } from "../../diagnostics/position.js";
import type { Problems } from "../../diagnostics/problems.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { ident, joined, sql, text } from "../../dialect/spark-text.js";
import { sparkSql } from "../../plan/sql.js";
import type { FunctionCall, Step } from "../../plan/step.js";
import type { Made } from "./operation.js";
import { columnsOf, LINES, type Shape, type Stream } from "./shape.js";
import { Source } from "./source.js";
import type { StreamKeys } from "./stream-keys.js";

/** The streams that a split makes, whose names only the data knows. */
export interface Family extends Stream {
  readonly texts: readonly string[];
}

export function isFamily(stream: Stream): stream is Family {
  return stream.isFamily === true;
}

function mayHold({ texts }: Family, name: string): boolean {
  const literal = texts.map((fixed) => fixed.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));
  return new RegExp(`^${literal.join(".*")}$`, "s").test(name);
}

/** A task's streams so far, and the steps that compute them. */
export class Streams {
  readonly steps: Step[] = [];
  private readonly byName = new Map<string, Stream>();
  private readonly families: Family[] = [];
  /** The view of the family that each named member comes from. */
  private readonly origins = new Map<string, string>();
  private readonly views = new Set<string>();
  /** A faulty operation may have been meant to make streams of any name. */
  isIncomplete = false;

  constructor(
    readonly keys: StreamKeys,
    readonly problems: Problems,
  ) {}

  /** A name for a view. Unlike those of streams, these ignore case. */
  freshView(wanted: string): string {
    let name = wanted;
    for (let count = 2; this.views.has(name.toLowerCase()); count++) name = `${wanted}~${count}`;
    this.views.add(name.toLowerCase());
    return name;
  }

  define(wanted: string, query: SourceText, at: Position, functions: readonly FunctionCall[] = []): string {
    const name = this.freshView(wanted);
    this.redefine(name, query, at, functions);
    return name;
  }

  redefine(name: string, query: SourceText, at: Position, functions: readonly FunctionCall[] = []): void {
    this.steps.push({ name, body: { kind: "sql", sql: sparkSql(query) }, functions, commands: [], at });
  }

  /** Makes a view a stream. */
  adopt(name: string, view: string, shape: Shape, at: Position): Stream {
    const stream = { ...shape, name, view };
    if (name.includes("*")) this.problems.error("bad-value", `a stream cannot be called "${name}"`, { at });
    else if (this.byName.has(name))
      this.problems.error("duplicate-stream", `there is a stream "${name}" already`, {
        at,
        hint: "give this one another name",
      });
    else this.byName.set(name, stream);
    return stream;
  }

  add(name: string, { query, shape, family: texts }: Made, at: Position, namedAt: Position): void {
    if (!texts) this.adopt(name, this.define(name, query, at), shape, namedAt);
    else {
      const pattern = texts.join("*");
      this.families.push({ ...shape, name: pattern, view: this.define(pattern, query, at), isFamily: true, texts });
    }
  }

  /** Keeps the name of a stream that cannot be made, so that its readers add no errors of their own. */
  addUnknown(name: string, at: Position): void {
    if (name.includes("*")) this.isIncomplete = true;
    else if (!this.byName.has(name)) this.byName.set(name, this.standIn(name, at));
  }

  get names(): string[] {
    return [...this.byName.keys()];
  }

  /** Reports a name that means no stream, and gives a stand-in. */
  find(name: string, at: Position): Stream {
    const family = this.families.findLast((candidate) => mayHold(candidate, name));
    const found = this.byName.get(name) ?? (family && this.member(family, name, at));
    return found ?? this.unknown(name, `no sink or earlier operation gives a stream "${name}"`, at);
  }

  /**
   * The streams that a name or a wildcard means. Those of a family come as one, but for the members that have one of
   * the keys `own` to themselves.
   */
  expand(name: string, own: readonly string[], at: Position): Stream[] {
    if (!name.endsWith("*")) return [this.find(name, at)];
    const start = name.slice(0, -1);
    const families = this.families.filter(
      ({ texts: [first = ""] }) => first.startsWith(start) || start.startsWith(first),
    );
    const members = this.keys.configured(own).filter((member) => families.some((family) => mayHold(family, member)));
    const matches = [...new Set([...this.names, ...members])].filter((other) => other.startsWith(start)).sort();
    const found = [
      ...matches.map((match) => this.find(match, at)),
      ...families.map((family) => this.narrowed(family, start, matches, at)),
    ];
    return found.length > 0 ? found : [this.unknown(name, `no stream matches ${name}`, at)];
  }

  /** As `expand`, for a list that may mean a stream more than once. */
  expandEach(names: readonly string[], own: readonly string[], at: Position): Stream[] {
    const covers = (wider: string, name: string): boolean =>
      wider !== name && wider.endsWith("*") && name.startsWith(wider.slice(0, -1));
    // A member that is named is set apart before a wildcard takes the rest of its family.
    const exact = names.filter((name) => !name.endsWith("*")).map((name) => this.find(name, at));
    const widest = [...new Set(names)].filter(
      (name) => name.endsWith("*") && !names.some((wider) => covers(wider, name)),
    );
    return [...new Set([...exact, ...widest.flatMap((name) => this.expand(name, own, at))])];
  }

  source(stream: Stream, reader: string, alias: string): Source {
    const isText = stream.kind === "csv" || stream.kind === "pair";
    const declared = isText ? this.keys.declared(stream.name) : undefined;
    const delimiter = this.keys.delimiter("input", stream.name);
    return new Source(stream, { reader, alias, declared, delimiter, problems: this.problems });
  }

  private standIn(name: string, at: Position): Stream {
    return { ...LINES, isUnknown: true, name, view: this.define(name, sql`SELECT '' AS value`, at) };
  }

  private unknown(name: string, message: string, at: Position): Stream {
    if (!this.isIncomplete) this.problems.error("unknown-view", message, { at, hint: didYouMean(name, this.names) });
    return this.standIn(name, at);
  }

  /** One stream of a family. It exists only if the data has its value, so without rows it fails the job. */
  private member({ texts, isFamily, ...family }: Family, name: string, at: Position): Stream {
    const columns = columnsOf(family);
    const rows = sql`${ident(family.view)} WHERE stream = ${text(name)}`;
    const missing = sql`raise_error(${text(`there is no stream "${name}": no record of ${family.name} has its value`)})`;
    const query = sql`SELECT ${joined(columns)} FROM ${rows}
      UNION ALL SELECT ${joined(columns.map(() => sql`NULL`))} FROM (SELECT count(*) AS n FROM ${rows}) AS counted
      WHERE if(n > 0, false, ${missing})`;
    this.origins.set(name, family.view);
    return this.adopt(name, this.define(name, query, at), family, at);
  }

  private narrowed(family: Family, start: string, without: readonly string[], at: Position): Family {
    const [first = ""] = family.texts;
    const others = without.filter((name) => mayHold(family, name));
    if (first.startsWith(start) && others.length === 0) return family;
    const isNot = (name: string): SourceText => {
      const differs = sql`stream <> ${text(name)}`;
      if (this.origins.get(name) === family.view) return differs;
      const clash = `the data gives ${family.name} a stream "${name}", but there is one of that name already`;
      return sql`if(${differs}, true, raise_error(${text(clash)}))`;
    };
    const tests = [sql`startswith(stream, ${text(start)})`, ...others.map(isNot)];
    const name = first.startsWith(start) ? family.name : `${start}*`;
    const query = sql`SELECT * FROM ${ident(family.view)} WHERE ${joined(tests, " AND ")}`;
    return { ...family, name, view: this.define(name, query, at) };
  }
}
