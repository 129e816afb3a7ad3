import { expect } from "vitest";
import { typeName } from "../../src/data/types.js";
import { generatedText } from "../../src/diagnostics/source-text.js";
import { collect } from "../../src/engines/engine.js";
import { sparkSql } from "../../src/plan/sql.js";
import { applyFunction } from "../../src/runner/step-functions.js";
import { stepFunctions } from "../../src/steps/registry.js";

const UUID = /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[\da-f]{4}-[\da-f]{12}$/;

export function titleOf({ name, args }) {
  return `${name} ${JSON.stringify(args)}`;
}

/** Applies the case's function in `session`, and compares the rows as text, in any order. */
export async function checkCase({ name, args, input, views = {}, output, types, error }, session) {
  const define = (query, views = {}) => session.define(sparkSql(generatedText(query)), new Map(Object.entries(views)));
  const call = { name, args: stepFunctions.get(name).args.parse(args), at: { file: "job.yaml", line: 1, column: 1 } };
  const scope = new Map();
  for (const [view, query] of Object.entries(views)) scope.set(view, await define(query));
  const applying = applyFunction(session, call, await define(input), scope);
  if (error) return expect(applying).rejects.toMatchObject({ code: error });

  const result = await applying;
  const names = result.columns.map((_, index) => `c${index}`);
  const asText = `SELECT ${names.map((column) => `CAST(${column} AS string)`)} FROM result AS r (${names})`;
  const rows = await collect(session, await define(asText, { result }));
  const masked = rows.map((row) =>
    row.map((cell) => (UUID.test(cell) ? "xxxxxxxx-xxxx-4xxx-xxxx-xxxxxxxxxxxx" : cell)),
  );
  // The last digits of trigonometry differ from one library to the next.
  const rounded = (row) => JSON.stringify(row).replace(/\d+\.\d{10,}/g, (number) => Number(number).toPrecision(12));
  const sorted = (all) => all.map(rounded).sort();
  expect(result.columns.map((column) => column.name)).toEqual(output[0]);
  expect(sorted(masked)).toEqual(sorted(output.slice(1)));
  if (types) expect(result.columns.map((column) => typeName(column.type))).toEqual(types);
}
