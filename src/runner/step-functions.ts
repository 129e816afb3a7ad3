import { type Field, sameName } from "../data/types.js";
import { located, unsupported } from "../diagnostics/errors.js";
import type { SourceText } from "../diagnostics/source-text.js";
import { didYouMean } from "../diagnostics/suggest.js";
import { ident, joined, sql } from "../dialect/spark-text.js";
import { collect, type Scope, type Session, type View, withView } from "../engines/engine.js";
import { sparkSql } from "../plan/sql.js";
import type { FunctionCall } from "../plan/step.js";
import type { StepFunction } from "../steps/function.js";
import { stepFunctions } from "../steps/registry.js";

const INPUT = "firn_step_input";

export function declarationOf({ name, at }: FunctionCall): StepFunction {
  const declaration = stepFunctions.get(name.toLowerCase());
  if (declaration) return declaration;
  throw unsupported(`the step function "${name}"`, { at, hint: didYouMean(name, stepFunctions.keys()) });
}

/** Each column's own name, or for one that shares its name with another, a name that SQL can tell apart. */
export function distinctNames(columns: readonly Field[]): string[] {
  return columns.map(({ name }, index) =>
    columns.some((other, at) => at !== index && sameName(other.name, name)) ? `${name}#${index}` : name,
  );
}

/** The view that a function makes of `input`. */
export function applyFunction(
  session: Session,
  call: FunctionCall,
  input: View,
  scope: Scope,
  options: { readonly shared?: boolean } = {},
): Promise<View> {
  const { at } = call;
  return located(at, async () => {
    const widened = withView(scope, INPUT, input);
    const define = (query: SourceText, shared?: boolean): Promise<View> =>
      session.define(sparkSql(query), widened, { at, shared });
    const names = distinctNames(input.columns).map(ident);
    const query = await declarationOf(call).toSql(call.args, {
      from: sql`${ident(INPUT)} AS ${ident(INPUT)} (${joined(names)})`,
      columns: input.columns.map((column, index) => ({ ...column, sql: names[index] ?? ident(column.name) })),
      describe: async (probe) => (await define(probe)).columns,
      query: async (probe) => {
        const view = await define(probe);
        return { columns: view.columns, rows: await collect(session, view) };
      },
      at,
    });
    return define(query, options.shared);
  });
}
