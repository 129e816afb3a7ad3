import { Influx } from "../connections/influx/client.js";
import { escaped, stringField } from "../connections/influx/line-protocol.js";
import { type InfluxServer, SERVER_OPTIONS, serverOf } from "../connections/influx/settings.js";
import { ALL_ROWS } from "../data/predicate.js";
import { type DataType, type Field, STRING, sameName, typeName } from "../data/types.js";
import { valueText } from "../data/value-text.js";
import type { Row, Value } from "../data/values.js";
import { failure, invalid } from "../diagnostics/errors.js";
import { type OptionRules, optionErrors } from "../plan/option-rules.js";
import { booleanOption, textOption } from "../plan/options.js";
import { assertOnlyAppends } from "./operation.js";
import type { Writer } from "./writer.js";

const OPTIONS: OptionRules = { ...SERVER_OPTIONS, tagColumns: "text", createDatabase: "flag" };
/** A depot may serve readers too. */
const READER_KEYS = /^(subscriptionName|listen[a-z]+|lookBack|start)$/i;

function finite(value: Value, name: string): string {
  if (Number.isFinite(value)) return String(value);
  throw failure("lossy-write", `InfluxDB cannot hold ${value} in the field "${name}"`, { hint: "make it null" });
}

const whole = (value: Value): string => `${value}i`;
const FIELD_TEXTS: Partial<Record<DataType["kind"], (value: Value, name: string) => string>> = {
  ...{ tinyint: whole, smallint: whole, int: whole, bigint: whole, float: finite, double: finite },
  boolean: String,
  void: String,
  string: (value) => stringField(value as string),
};

/** Turns a row into line protocol. */
function encoderOf(columns: readonly Field[], { settings, measurements }: InfluxServer): (row: Row) => string {
  const taken = new Set<number>();
  const take = (name: string, types: RegExp, isNeeded: boolean): number => {
    const index = columns.findIndex((column) => sameName(column.name, name));
    const column = columns[index];
    if (!column && isNeeded) throw invalid("unknown-column", `a write to InfluxDB needs the column "${name}"`);
    if (column && !types.test(typeName(column.type)))
      throw invalid("bad-type", `"${name}" is ${typeName(column.type)}, which InfluxDB cannot take in that role`);
    taken.add(index);
    return index;
  };
  const time = take("time", /^timestamp/, true);
  const measurement = take("measurement", /^string$/, measurements.length !== 1);
  const tagMap = take("tags", /^map<string, ?string>$/, false);
  const tagNames = textOption(settings, "tagColumns")?.split(",") ?? [];
  const tagColumns = tagNames.map((name) => take(name.trim(), /^\w+(\(.*)?$/, true));
  const fields = [...columns.entries()].flatMap(([index, { name, type }]) => {
    const text = FIELD_TEXTS[type.kind];
    if (taken.has(index)) return [];
    if (text) return [{ index, name, key: escaped(name), text }];
    throw invalid("bad-type", `"${name}" is ${typeName(type)}, which a field of InfluxDB cannot hold`, {
      hint: "cast it to a double, a bigint or a string",
    });
  });
  return (row) => {
    const named = tagColumns.map((index) => {
      const { name, type } = columns[index] as Field;
      return [name, valueText(row[index] ?? null, type, "UTC")];
    });
    const tags = [...((row[tagMap] ?? []) as string[][]), ...named].flatMap(([key, value]) =>
      value ? `,${escaped(key as string)}=${escaped(value)}` : [],
    );
    const values = fields.flatMap(({ index, name, key, text }) => {
      const value = row[index] ?? null;
      return value === null ? [] : `${key}=${text(value, name)}`;
    });
    const name = (row[measurement] as string | undefined) ?? measurements[0];
    if (name === undefined || row[time] === null || values.length === 0)
      throw failure("lossy-write", "a point needs a measurement, a time, and a field that is not null");
    return `${escaped(name, true)}${tags.join("")} ${values.join(",")} ${(row[time] as bigint) * 1000n}`;
  };
}

export const writer: Writer = {
  check(target, problems) {
    assertOnlyAppends(target, "InfluxDB");
    const own = serverOf(target.place, target.output.options).settings.filter(({ key }) => !READER_KEYS.test(key));
    for (const error of optionErrors(own, OPTIONS, "the InfluxDB writer", problems))
      problems.report(error, target.output.at);
  },

  async stage({ place, output }, rows, { database }) {
    const server = serverOf(place, output.options);
    const encode = encoderOf(rows.columns, server);
    async function* lines(): AsyncGenerator<Row[]> {
      for await (const batch of database.stream(await rows.scan(ALL_ROWS))) yield batch.map((row) => [encode(row)]);
    }
    const table = await database.load([STRING], lines());
    return {
      async commit() {
        const influx = new Influx(server);
        const result = { rows: 0, files: 0, bytes: 0 };
        if (booleanOption(server.settings, "createDatabase")) await influx.createDatabase();
        for await (const batch of database.stream(`FROM ${table}`)) {
          const body = batch.join("\n");
          await influx.write(body);
          result.rows += batch.length;
          result.bytes += Buffer.byteLength(body);
        }
        return { operation: result.rows > 0 ? "append" : "unchanged", ...result };
      },
      discard: async () => undefined,
    };
  },
};
