import { type Field, sameName } from "../data/types.js";
import { located, unsupported } from "../diagnostics/errors.js";
import type { Problems } from "../diagnostics/problems.js";
import type { SourceText } from "../diagnostics/source-text.js";
import { closest } from "../diagnostics/suggest.js";
import { ident, joined, sql } from "../dialect/spark-text.js";
import { collect, type Scope, type Session, type View, type ViewOptions, withView } from "../engines/engine.js";
import { sparkSql } from "../plan/sql.js";
import type { FunctionCall } from "../plan/step.js";
import type { StepFunction, StepMemory } from "../steps/function.js";
import { stepFunctions } from "../steps/registry.js";
import type { StepFunction as UsersFunction } from "../udf/user/api.js";
import type { Exported } from "../udf/user/modules.js";
import type { UserLibrary } from "./user-library.js";

const INPUT = "firn_step_input";

/** Whose function a call means: a user's hides a built-in one, except in a call that a job format made up. */
export function settledCall(
  { written, ...call }: FunctionCall,
  library: UserLibrary,
  problems: Problems,
): FunctionCall[] {
  if (!written) return [call];
  const names = [written.name, call.name];
  const own = names.find((name) => library.stepFunctions.has(name.toLowerCase()));
  // A module that has not been run is given the benefit of the doubt.
  const mayBeOwn = library.mayDefine("stepFunctions") && names.some(library.mayDefine);
  if (own || (mayBeOwn && written.problems.length > 0))
    return [{ name: own ?? written.name, args: written.args, isUsers: true, at: call.at }];
  for (const problem of written.problems) problems.add(problem);
  return written.problems.some(({ severity }) => severity === "error") ? [] : [call];
}

function usersFunction({ name, isUsers }: FunctionCall, library?: UserLibrary): Exported<UsersFunction> | undefined {
  return isUsers ? library?.stepFunctions.get(name.toLowerCase()) : undefined;
}

/** The SQL, types and the like that a built-in function's arguments hold. */
export function textsIn(value: unknown): SourceText[] {
  if (typeof value !== "object" || value === null) return [];
  return "text" in value && "anchors" in value ? [value as SourceText] : Object.values(value).flatMap(textsIn);
}

export function declarationOf(
  call: FunctionCall,
  library?: UserLibrary,
): Pick<StepFunction, "toSql" | "readsData" | "usesKernel" | "embeddedOnly" | "views" | "keepsState"> {
  const { name, at } = call;
  const own = usersFunction(call, library);
  // Its SQL may read the input more than once.
  if (own)
    return {
      readsData: true,
      toSql: async (args, input) => (await import("./user-steps.js")).userFunctionSql(own, args, input),
    };
  const declaration = stepFunctions.get(name.toLowerCase());
  if (declaration) return declaration;
  const similar = closest(name, [...stepFunctions.keys(), ...(library?.stepFunctions.keys() ?? [])]);
  const hint = similar
    ? `did you mean "${similar}"?`
    : "docs/functions.md lists them, and docs/user-code.md shows how to add one";
  throw unsupported(`the step function "${name}"`, { at, hint });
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
  options: ViewOptions & {
    readonly library?: UserLibrary;
    readonly memory?: StepMemory;
    readonly problems?: Problems;
  } = {},
): Promise<View> {
  const { at } = call;
  const own = usersFunction(call, options.library);
  const builtInsOnly = !own && textsIn(call.args).length === 0;
  const apply = async (): Promise<View> => {
    let widened = withView(scope, INPUT, input);
    const define = (query: SourceText, shared?: boolean): Promise<View> =>
      session.define(sparkSql(query), widened, { at, shared, step: options.step, builtInsOnly });
    const names = distinctNames(input.columns).map(ident);
    const query = await declarationOf(call, options.library).toSql(call.args, {
      from: sql`${ident(INPUT)} AS ${ident(INPUT)} (${joined(names)})`,
      columns: input.columns.map((column, index) => ({ ...column, sql: names[index] ?? ident(column.name) })),
      describe: async (probe) => (await define(probe)).columns,
      query: async (probe) => {
        const view = await define(probe);
        return { columns: view.columns, rows: await collect(session, view) };
      },
      pipe: async (source, kernel) => {
        if (!session.pipe) throw unsupported(`the step function "${call.name}" on this engine`, { at });
        const isReadTwice = kernel.coded !== undefined || kernel.checksOrder;
        const piped = await session.pipe(await define(source, isReadTwice), kernel, { at, step: options.step });
        const name = `${INPUT}_${widened.size}`;
        widened = withView(widened, name, piped);
        return ident(name);
      },
      memory: options.memory,
      warn: (code, message, hint) => options.problems?.warn(code, message, { at, hint }),
      at,
    });
    return define(query, options.shared);
  };
  return located(at, own ? async () => (await import("./user-steps.js")).onBehalfOf(own, options.step, apply) : apply);
}
