import type { Table } from "apache-arrow";
import { type Field, typeName } from "../data/types.js";
import type { Row } from "../data/values.js";
import { FirnError } from "../diagnostics/errors.js";
import { generatedText, type SourceText } from "../diagnostics/source-text.js";
import { ident, text } from "../dialect/spark-text.js";
import { collect, type Scope, type Session, type View, type ViewOptions } from "../engines/engine.js";
import type { Options } from "../plan/options.js";
import { sparkSql } from "../plan/sql.js";
import type { FunctionInput } from "../steps/function.js";
import type { ClassStep, ColumnInfo, SqlQuoting, StepFunction } from "../udf/user/api.js";
import { type Exported, userError } from "../udf/user/modules.js";

const QUOTING: SqlQuoting = { ident: (name) => ident(name).text, literal: (value) => text(String(value)).text };

function columnInfo(columns: readonly Field[]): ColumnInfo[] {
  return columns.map(({ name, type }) => ({ name, type: typeName(type) }));
}

/** Runs `work` on a user's behalf: whatever goes wrong in it, or in the SQL that they gave, names their code. */
export async function onBehalfOf<T>(
  exported: Exported<unknown>,
  step: string | undefined,
  work: () => Promise<T>,
): Promise<T> {
  try {
    return await work();
  } catch (thrown) {
    const { fault, code, message, at, hint } = userError(exported, thrown);
    if (thrown instanceof FirnError && (code === "cancelled" || code === "user-code")) throw thrown;
    const source = thrown instanceof FirnError ? `${exported.name} in ${exported.module.name}: ` : "";
    throw new FirnError(fault, code, `in the step "${step}", ${source}${message}`, { at, hint, cause: thrown });
  }
}

export async function userFunctionSql(
  { value }: Exported<StepFunction>,
  args: Readonly<Record<string, unknown>>,
  input: FunctionInput,
): Promise<SourceText> {
  const query = await value(args, { ...QUOTING, from: input.from.text, columns: columnInfo(input.columns) });
  if (typeof query !== "string") throw new TypeError("it must return a Spark SQL query as text");
  return generatedText(query);
}

async function loadTable(session: Session, table: Table): Promise<View> {
  const { fromArrowField, getter } = await import("../inputs/arrow/values.js");
  const columns = table.schema.fields.map(fromArrowField);
  const rows = table.batches.flatMap(({ data, numRows }) => {
    const row = getter(data, { kind: "struct", fields: columns });
    return Array.from({ length: numRows }, (_, index) => row(index) as Row);
  });
  return session.load(columns, rows);
}

/** The view of a step that a user's module supplies. */
export function defineUserStep(
  session: Session,
  step: Exported<ClassStep>,
  params: Options,
  scope: Scope,
  options: ViewOptions,
): Promise<View> {
  return onBehalfOf(step, options.step, async () => {
    const [arrow, { toTable }] = await Promise.all([import("apache-arrow"), import("../data/arrow.js")]);
    const define = (query: string, shared?: boolean): Promise<View> =>
      session.define(sparkSql(generatedText(query)), scope, { ...options, shared });
    const result = await step.value({
      ...QUOTING,
      arrow,
      params: Object.fromEntries(params.map(({ key, value }) => [key, value])),
      views: Object.fromEntries([...scope].map(([name, view]) => [name, columnInfo(view.columns)])),
      async query(query) {
        const view = await define(query);
        return toTable(view.columns, [await collect(session, view)]);
      },
    });
    if (typeof result === "string") return define(result, options.shared);
    if (Array.isArray(result?.batches)) return loadTable(session, result);
    throw new TypeError("it must return a Spark SQL query as text, or an Arrow table");
  });
}
