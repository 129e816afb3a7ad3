import type { Value } from "../../data/values.js";
import { FirnError, failure, invalid, messageOf, toFirnError } from "../../diagnostics/errors.js";
import { generatedText } from "../../diagnostics/source-text.js";
import { parseType } from "../../dialect/index.js";
import type { UserModule } from "../../plan/user-code.js";
import type { ColumnFunction } from "../registry.js";
import type { ClassStep, ScalarFunction, StepFunction } from "./api.js";
import { fromUser, toUser } from "./values.js";

/** Something that a module exports, under its name there. */
export interface Exported<T> {
  readonly name: string;
  readonly module: UserModule;
  readonly value: T;
}

export interface ModuleExports {
  readonly functions: readonly Exported<ColumnFunction>[];
  readonly stepFunctions: readonly Exported<StepFunction>[];
  readonly steps: readonly Exported<ClassStep>[];
}

/** An exception in a user's code, with the module, the function and the line that it came from. */
export function userError({ name, module }: Omit<Exported<unknown>, "value">, cause: unknown): FirnError {
  if (cause instanceof FirnError) return cause;
  const frame =
    cause instanceof Error ? cause.stack?.split("\n").find((line) => line.includes(`${module.path}:`)) : undefined;
  const line = /:(\d+):\d+\)?$/.exec(frame ?? "")?.[1];
  return failure("user-code", `${name} in ${module.name}${line ? `:${line}` : ""} failed: ${messageOf(cause)}`, {
    cause,
  });
}

function refusePromises(results: readonly unknown[]): void {
  const promises = results.filter((result) => result instanceof Promise);
  if (promises.length === 0) return;
  // One that is rejected with nobody listening would end the process.
  void Promise.allSettled(promises);
  throw new TypeError("it returned a promise, but must give its result at once; a class step may be async");
}

export function columnFunction(exported: Exported<ScalarFunction>): ColumnFunction {
  const { name, module, value: declared } = exported;
  const isSound =
    Array.isArray(declared?.args) &&
    typeof declared.returns === "string" &&
    (typeof declared.apply === "function") !== (typeof declared.batch === "function");
  if (!isSound) {
    throw invalid(
      "bad-module",
      `the function ${name} in ${module.name} needs "args", "returns", and "apply" or "batch"`,
      {
        hint: 'for example: { args: ["string"], returns: "int", apply: (text) => text.length }',
      },
    );
  }
  const [returns, ...parameters] = [declared.returns, ...declared.args].map((type) => {
    try {
      return parseType(generatedText(String(type)));
    } catch (error) {
      throw invalid("bad-module", `the function ${name} in ${module.name} has the type "${type}": ${messageOf(error)}`);
    }
  }) as [ColumnFunction["returns"], ...ColumnFunction["parameters"]];

  const compute = (columns: readonly (readonly Value[])[], rowCount: number): Value[] => {
    const rows = Array.from({ length: rowCount }, (_, row) => row).filter(
      (row) => declared.takesNulls || columns.every((column) => column[row] !== null),
    );
    const given = parameters.map((type, at) => rows.map((row) => toUser(columns[at]?.[row] ?? null, type)));
    const results = declared.batch
      ? declared.batch(...(given as never[]))
      : rows.map((_, at) => declared.apply?.(...(given.map((column) => column[at]) as never[])));
    refusePromises(Array.isArray(results) ? results : [results]);
    if (typeof results !== "object" || results?.length !== rows.length)
      throw new TypeError(`it must return an array of ${rows.length} results`);
    const values = new Array<Value>(rowCount).fill(null);
    rows.forEach((row, at) => {
      values[row] = fromUser(results[at], returns);
    });
    return values;
  };
  return {
    parameters,
    returns,
    volatile: declared.volatile === true,
    apply(columns, rowCount) {
      try {
        return compute(columns, rowCount);
      } catch (error) {
        throw userError(exported, error);
      }
    },
  };
}

/** Runs a JavaScript or TypeScript module. */
export async function importExports(module: UserModule): Promise<Record<string, object | undefined>> {
  const { createJiti } = await import("jiti");
  const loader = createJiti(module.path, { fsCache: false, moduleCache: false, interopDefault: true });
  return loader.import<Record<string, object | undefined>>(module.path).catch((cause: unknown) => {
    throw invalid("bad-module", `${module.name} cannot be loaded: ${messageOf(cause)}`, { at: module.at, cause });
  });
}

export async function importModule(module: UserModule): Promise<ModuleExports> {
  const exports = await importExports(module);
  const listed = <T>(group: string): Exported<T>[] =>
    Object.entries(exports[group] ?? {}).map(([name, value]) => ({ name, module, value }));
  try {
    const found = {
      functions: listed<ScalarFunction>("functions").map((exported) => ({
        ...exported,
        value: columnFunction(exported),
      })),
      stepFunctions: listed<StepFunction>("stepFunctions"),
      steps: listed<ClassStep>("steps"),
    };
    const odd = [...found.stepFunctions, ...found.steps].find(({ value }) => typeof value !== "function");
    if (odd) throw invalid("bad-module", `${odd.name} in ${module.name} is not a function`);
    if (Object.values(found).flat().length > 0) return found;
    throw invalid("bad-module", `${module.name} exports no "functions", "stepFunctions" or "steps"`);
  } catch (error) {
    throw toFirnError(error, module.at);
  }
}
