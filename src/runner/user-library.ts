import { readFile } from "node:fs/promises";
import type { Problems } from "../diagnostics/problems.js";
import { checkMacro } from "../dialect/index.js";
import type { SessionExtensions } from "../engines/engine.js";
import type { UserCode } from "../plan/user-code.js";
import type { ClassStep, StepFunction } from "../udf/user/api.js";
import type { Exported, ModuleExports } from "../udf/user/modules.js";

/** A job's macros and what its modules export. Of two with one name, the later counts. */
export interface UserLibrary extends SessionExtensions {
  /** By name in lower case. */
  readonly stepFunctions: ReadonlyMap<string, Exported<StepFunction>>;
  /** By class name, as it is spelt. */
  readonly steps: ReadonlyMap<string, Exported<ClassStep>>;
}

/** With `runsCode` false the modules are only read as text, and a name that occurs in one is taken on trust. */
export async function loadUserLibrary(
  parts: readonly UserCode[],
  runsCode: boolean,
  problems: Problems,
): Promise<UserLibrary> {
  const loaded: ModuleExports[] = [];
  let unrun = "";
  for (const module of parts.flatMap((part) => part.modules)) {
    const found = runsCode
      ? await problems.attemptAsync(module.at, async () =>
          (await import("../udf/user/modules.js")).importModule(module),
        )
      : undefined;
    if (found) loaded.push(found);
    else unrun += (await readFile(module.path, "utf8").catch(() => "")).toLowerCase();
  }
  // A module that imports its parts from elsewhere may export any name.
  const isOpen = /\bexport\s*(\*|\{[^}]*\}\s*from)|\.\.\.\s*\w/.test(unrun);
  const functions = loaded.flatMap((exports) => exports.functions);
  const macros = parts.flatMap((part) => part.macros);
  const library: UserLibrary = {
    macros: new Map(macros.map((macro) => [macro.name.toLowerCase(), macro])),
    functions: new Map(
      functions.map(({ name, value }, index) => [name.toLowerCase(), { ...value, sqlName: `user_function_${index}` }]),
    ),
    stepFunctions: new Map(
      loaded.flatMap((exports) => exports.stepFunctions).map((one) => [one.name.toLowerCase(), one]),
    ),
    steps: new Map(loaded.flatMap((exports) => exports.steps).map((one) => [one.name, one])),
    mayDefine: (name) => unrun !== "" && (isOpen || unrun.split(/[^\w.$]+/).includes(name.toLowerCase())),
  };
  for (const macro of macros) checkMacro(macro, library, problems);
  return library;
}
