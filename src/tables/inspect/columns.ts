import type { DataType, Field } from "../../data/types.js";
import type { Row, Value } from "../../data/values.js";

/** A column of a metadata table: its name, its type, and its value for one item. Undefined is null. */
export type Column<T> = readonly [name: string, type: DataType, value: (item: T) => Value | undefined];

export function fieldsOf<T>(columns: readonly Column<T>[]): Field[] {
  return columns.map(([name, type]) => ({ name, type }));
}

export function rowOf<T>(columns: readonly Column<T>[], item: T): Row {
  return columns.map(([, , value]) => value(item) ?? null);
}

export function struct<T>(name: string, members: readonly Column<T>[]): Column<T> {
  return [name, { kind: "struct", fields: fieldsOf(members) }, (item) => rowOf(members, item)];
}

export function long(value: number | bigint | null | undefined): bigint | undefined {
  return value === undefined || value === null ? undefined : BigInt(value);
}

export function instant(millis: number | undefined): bigint | undefined {
  return millis === undefined ? undefined : BigInt(millis) * 1000n;
}

/** A metadata table, whose items are found only when it is read. */
export interface Listing {
  readonly columns: readonly Field[];
  batches(): AsyncIterable<Row[]>;
}

const BATCH_ITEMS = 2048;

export function listing<T>(columns: readonly Column<T>[], find: () => readonly T[] | Promise<readonly T[]>): Listing {
  return {
    columns: fieldsOf(columns),
    async *batches() {
      const items = await find();
      for (let start = 0; start < items.length; start += BATCH_ITEMS) {
        yield items.slice(start, start + BATCH_ITEMS).map((item) => rowOf(columns, item));
      }
    },
  };
}
