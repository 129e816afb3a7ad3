import { type DataType, type Field, isIntegral, sameName, sameType, typeName } from "../../data/types.js";
import { valueText } from "../../data/value-text.js";
import type { Value } from "../../data/values.js";
import { invalid } from "../../diagnostics/errors.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { parseType } from "../../dialect/index.js";
import { ident, sql, text, typeSql } from "../../dialect/spark-text.js";
import type { Session } from "../../engines/engine.js";
import type { CursorIncrement } from "../../plan/input.js";
import { ask } from "../job-context.js";

const DAY_MS = 86_400_000;
const ORDERED_KINDS = new Set(["decimal", "date", "timestamp", "timestamp_ntz", "string"]);

export function findColumn(columns: readonly Field[], { name, at }: CursorIncrement["cursor"]): Field {
  const column = columns.find((candidate) => sameName(candidate.name, name));
  if (column) return column;
  const hint = didYouMean(
    name,
    columns.map((candidate) => candidate.name),
  );
  throw invalid("unknown-column", `the input has no column "${name}"`, { at, hint });
}

/** An input's cursor column. Its values are kept as text with all their digits; timestamps in UTC, ending in `Z`. */
export class Cursor {
  readonly column: Field;
  readonly type: DataType;
  readonly sql: SourceText;

  constructor(
    private readonly increment: CursorIncrement,
    columns: readonly Field[],
  ) {
    const { cursor, type, lookBack } = increment;
    this.column = findColumn(columns, cursor);
    this.type = type ? parseType(type) : this.column.type;
    const name = ident(this.column.name);
    this.sql = sameType(this.type, this.column.type) ? name : sql`try_cast(${name} AS ${typeSql(this.type)})`;
    const refuse = (message: string, hint: string): never => {
      throw invalid("bad-cursor", `the cursor "${cursor.name}" ${message}`, { at: cursor.at, hint });
    };
    const { kind } = this.type;
    if (kind === "string" && !type) {
      refuse('is text, in which "10" comes before "9"', 'add "type: bigint", "type: timestamp" or "type: string"');
    }
    if (!isIntegral(this.type) && !ORDERED_KINDS.has(kind)) {
      refuse(`is ${typeName(this.type)}`, "use a timestamp, a date, an integer, a decimal or text");
    }
    const wanted =
      kind === "string" ? undefined : kind === "date" || kind.startsWith("timestamp") ? "duration" : "amount";
    if (lookBack && lookBack.kind !== wanted) {
      refuse(
        `is ${typeName(this.type)}, which this lookBack does not fit`,
        'write "2 hours" for a time, and 1000 for a number',
      );
    }
  }

  literal(value: string): SourceText {
    return sql`try_cast(${text(value)} AS ${typeSql(this.type)})`;
  }

  text(value: Value): string | undefined {
    const written = valueText(value, this.type, "UTC");
    return written === null ? undefined : this.type.kind === "timestamp" ? `${written}Z` : written;
  }

  /** Text from the user or the state, as a value. */
  async parse(session: Session, written: string): Promise<Value> {
    const [[value = null] = []] = await ask(session, sql`SELECT ${this.literal(written)}`, {});
    if (value !== null) return value;
    throw invalid(
      "bad-cursor",
      `"${written}" is not a ${typeName(this.type)}, as the cursor "${this.column.name}" is`,
      {
        at: this.increment.at,
      },
    );
  }

  /** The least value that a late row may have when `greatest` has been read. */
  lookBackFrom(greatest: Value): Value {
    const { lookBack } = this.increment;
    if (!lookBack) return greatest;
    if (lookBack.kind === "duration") {
      return typeof greatest === "number"
        ? greatest - Math.ceil(lookBack.ms / DAY_MS)
        : (greatest as bigint) - BigInt(lookBack.ms) * 1000n;
    }
    const { type } = this;
    const scale = 10n ** BigInt(type.kind === "decimal" ? type.scale : 0);
    const bits = { tinyint: 7n, smallint: 15n, int: 31n }[type.kind as string] ?? 63n;
    const least = type.kind === "decimal" ? 1n - 10n ** BigInt(type.precision) : -(1n << bits);
    const value = BigInt(greatest as bigint | number) - lookBack.amount * scale;
    return value < least ? least : value;
  }
}

/** In the order that the engine uses: text by its UTF-8 bytes. */
export function isBefore(a: Value, b: Value): boolean {
  if (typeof a === "string" && typeof b === "string") return Buffer.compare(Buffer.from(a), Buffer.from(b)) < 0;
  return (a as bigint | number) < (b as bigint | number);
}
