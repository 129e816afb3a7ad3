import type { z } from "zod";
import { ident, joined, sql } from "../../../dialect/spark-text.js";
import { type Applied, type Call, stepFunction } from "../call.js";
import { badValue } from "../keys.js";
import { type Parameter, withDefault } from "../parameters.js";
import { fieldColumn } from "../shape.js";
import type { Column, Source } from "../source.js";

// For operations whose work a step function does.

/** A parameter with the default and the limits of a step function's argument. */
export function argument<T extends string | number>(fn: string, name: string, parameter: Parameter<T>): Parameter<T> {
  const schema = stepFunction(fn).args.shape[name] as z.ZodType<T>;
  return {
    ...withDefault(schema.parse(undefined), parameter),
    read(given, source) {
      const { data, error } = schema.safeParse(parameter.read(given, source));
      if (error) throw badValue(given, error.issues[0]?.message);
      return data;
    },
  };
}

/**
 * The records that a step function leaves of a source, with the columns that it adds. Each of `fields` is an argument
 * that names a column. The record's other fields come first, since functions break ties by them.
 */
export function through(
  call: Call,
  source: Source,
  [fn, args]: Applied,
  fields: Readonly<Record<string, Column | undefined>>,
): Source {
  const given = Object.entries(fields).flatMap(([role, field]) => (field ? [[role, field] as const] : []));
  // A field is called as the task refers to it, for the function's messages.
  const used = new Map(given.map(([, field]) => [field.index, field]));
  const named = [...used.values()].map((field) => sql`${field.text} AS ${ident(field.reference)}`);
  const roles = Object.fromEntries(given.map(([role, { index }]) => [role, used.get(index)?.reference]));
  const applied: Applied = [fn, { ...args, ...roles }];
  if (typeof source.stream.layout !== "number") {
    const indexes = joined([...used.keys()].map((index) => sql`${index}`));
    const others = sql`array_join(filter(${source.fields}, (field, index) -> index NOT IN (${indexes})), chr(0)) AS others`;
    const items = [...(stepFunction(fn).acrossRows ? [others] : []), source.stored, ...named];
    return source.movedTo(call.step(sql`SELECT ${joined(items)} FROM ${source.from}`, applied));
  }
  const others = source.columns.filter((_, index) => !used.has(index));
  const view = call.step(sql`SELECT ${joined([...others, ...named])} FROM ${source.from}`, applied);
  const restored = [...used].map(([index, { reference }]) => sql`${ident(reference)} AS ${fieldColumn(index)}`);
  return source.movedTo(call.step(sql`SELECT *, ${joined(restored)} FROM ${ident(view)}`));
}
