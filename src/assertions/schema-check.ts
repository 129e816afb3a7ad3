import { type Field, sameName, typeName } from "../data/types.js";
import { parseSchema } from "../dialect/index.js";
import type { Assertion } from "../plan/assertion.js";

/** How `actual` departs from the expected schema, a phrase per column. The order of columns is free. */
export function schemaDifferences(schema: NonNullable<Assertion["schema"]>, actual: readonly Field[]): string[] {
  const expected = parseSchema(schema.columns);
  const departures = expected.flatMap(({ name, type }) => {
    const [found, twin] = actual.filter((column) => sameName(column.name, name));
    if (!found) return [`${name} is missing`];
    if (twin) return [`${name} occurs more than once`];
    return sameName(typeName(found.type), typeName(type))
      ? []
      : [`${name} is ${typeName(found.type)}, not ${typeName(type)}`];
  });
  const extra = schema.exact
    ? actual.filter(({ name }) => !expected.some((column) => sameName(column.name, name)))
    : [];
  return [...departures, ...extra.map(({ name }) => `${name} is not expected`)];
}
