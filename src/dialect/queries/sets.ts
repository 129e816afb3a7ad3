import { type DataType, sameType, typeName } from "../../data/types.js";
import { cast } from "../expressions/casts.js";
import { commonType, widerType, withNamesOf } from "../expressions/coercion.js";
import { type Expr, fieldsOf, membersOf, mismatch, typeList } from "../expressions/expr.js";
import { checkComparable, groupingKey } from "../expressions/ordering.js";
import type { SetStep, Values } from "../syntax/tree.js";
import { badSql, type Context, type Rows } from "./context.js";
import { resolve } from "./resolve.js";
import type { Scope } from "./scope.js";

export function resolveValues({ rows }: Values, scope: Scope): Rows {
  const { context } = scope;
  const { settings } = context;
  const cells = rows.map((row): readonly Expr[] => {
    if (row.kind === "call" && row.name === "(,)")
      return row.args.map((cell) => resolve(cell.kind === "alias" ? cell.operand : cell, scope));
    const value = resolve(row, scope);
    return row.kind === "call" &&
      ["struct", "named_struct", "row"].includes(row.name) &&
      fieldsOf(value.type).length > 0
      ? membersOf(value)
      : [value];
  });
  const [first = []] = cells;
  const uneven = rows.find((_, index) => cells[index]?.length !== first.length);
  if (uneven)
    context.at(uneven, () => {
      throw badSql(`each row of VALUES must have ${first.length} values, as the first has`);
    });
  const columns = first.map((_, index) => {
    const values = cells.flatMap((row) => row[index] ?? []);
    const type = commonType(
      values.map((value) => value.type),
      settings,
      false,
    );
    if (!type) throw mismatch(`column ${index + 1} of VALUES mixes ${typeList(values)}`);
    return { name: `col${index + 1}`, value: context.column(type, values) };
  });
  // DuckDB's VALUES can neither see an outer query nor tell a bare literal's type from its neighbours'.
  const isPlain = cells.every((row) => row.every((cell) => cell.foldable));
  const texts = cells.map((row) =>
    row.map((cell, index) => cast(cell, columns[index]?.value.type ?? cell.type, settings)).join(", "),
  );
  const body = isPlain ? `VALUES (${texts.join("), (")})` : `SELECT ${texts.join(" UNION ALL SELECT ")}`;
  return {
    select: `SELECT * FROM (${body}) AS ${context.freshName("t")}(${columns.map((column) => column.value).join(", ")})`,
    columns,
  };
}

/** The same rows, cast to `types`. */
export function conformed(rows: Rows, types: readonly DataType[], context: Context): string {
  const values = rows.columns.map(({ value }, index) => cast(value, types[index] ?? value.type, context.settings));
  return values.every((value, index) => value === rows.columns[index]?.value)
    ? rows.select
    : `SELECT ${values.join(", ")} FROM ${context.asTable(rows).sql}`;
}

function widerTypes(types: readonly DataType[], right: Rows, { operator }: SetStep, { settings }: Context): DataType[] {
  if (right.columns.length !== types.length)
    throw badSql(`the sides of this ${operator} have ${types.length} and ${right.columns.length} columns`);
  return right.columns.map(({ value }, index) => {
    const own = types[index] ?? value.type;
    const type = widerType(own, withNamesOf(value.type, own), settings);
    if (!type)
      throw mismatch(`column ${index + 1} of this ${operator} mixes ${typeName(own)} and ${typeName(value.type)}`);
    return type;
  });
}

/** Joins operands that need no other types than `types`, and that share an operator, in one flat statement. */
function combined(
  operands: readonly Rows[],
  { operator, all }: SetStep,
  types: readonly DataType[],
  context: Context,
): Rows {
  const sources = operator === "UNION" ? operands : operands.slice(0, 1);
  const columns = types.map((type, index) => {
    const parts = sources.flatMap((rows) => rows.columns[index] ?? []);
    return {
      name: parts[0]?.name ?? "",
      value: context.column(
        type,
        parts.map((part) => part.value),
      ),
      copies: parts.flatMap((part) => (sameType(part.value.type, type) ? (part.copies ?? []) : [])),
    };
  });
  const compares = operator !== "UNION" || !all;
  if (compares) for (const type of types) checkComparable(type);
  context.costly ||= compares;
  const body = operands.map((rows) => `(${conformed(rows, types, context)})`).join(` ${operator}${all ? " ALL" : ""} `);
  const names = columns.map((column) => column.value);
  const shown = compares ? names.map((value) => `${groupingKey(value)} AS ${value}`).join(", ") : "*";
  return { select: `SELECT ${shown} FROM (${body}) AS ${context.freshName("t")}(${names.join(", ")})`, columns };
}

export function resolveSetOperation(first: Rows, steps: readonly (readonly [SetStep, Rows])[], context: Context): Rows {
  let run = [first];
  let types = first.columns.map((column) => column.value.type);
  let last: SetStep | undefined;
  for (const [step, right] of steps) {
    const wider = context.at(step, () => widerTypes(types, right, step, context));
    const continues =
      last?.operator === step.operator &&
      last.all === step.all &&
      wider.every((type, index) => sameType(type, types[index] ?? type));
    if (last && !continues) run = [combined(run, last, types, context)];
    run.push(right);
    [types, last] = [wider, step];
  }
  return last ? combined(run, last, types, context) : first;
}
