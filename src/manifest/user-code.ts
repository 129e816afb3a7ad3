import { z } from "zod";
import type { UserCode } from "../plan/user-code.js";
import { list, named, required, section, source, word } from "./schema/fields.js";
import { isFaulty, placeOf } from "./schema/origin.js";
import type { SourceFile } from "./source-file.js";

const macro = section(
  "Macro",
  z.object({
    name: required(word.regex(/^[a-z_]\w*$/i, "use letters, digits and _"), "The name that SQL calls."),
    params: list(word, "The names of its arguments."),
    sql: required(source, "A Spark SQL expression over those names."),
  }),
);

/** The same in a job and in `firn.yaml`. */
export const userCodeKeys = {
  modules: list(named, "JavaScript or TypeScript files that supply functions and steps."),
  macros: list(macro, "SQL expressions with a name."),
};

export function compileUserCode(written: z.output<z.ZodObject<typeof userCodeKeys>>, file: SourceFile): UserCode {
  return {
    modules: written.modules.flatMap(({ name, at }) => {
      const path = file.include(name, at)?.path;
      return path ? [{ name, path, at }] : [];
    }),
    macros: written.macros
      .filter((item) => !isFaulty(item))
      .map((item) => ({ name: item.name, parameters: item.params, body: item.sql, at: placeOf(item) })),
  };
}
