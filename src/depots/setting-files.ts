import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { invalid, messageOf } from "../diagnostics/errors.js";
import { isSecretKey, rememberSecret } from "../diagnostics/secrets.js";
import type { Options } from "../plan/options.js";

/** Reads each setting that is written `{fromFile: PATH}`. The path starts at the file that holds the setting. */
export function withFilesRead(settings: Options, workingFolder: string): Options {
  return settings.map((setting) => {
    const { at } = setting;
    const key = /^(.+)\.fromFile$/i.exec(setting.key)?.[1];
    if (key === undefined) return setting;
    try {
      const text = readFileSync(resolve(workingFolder, dirname(at?.file ?? "."), setting.value), "utf8");
      // Editors add these.
      const value = text.replace(/^\uFEFF|[\r\n]+$/g, "");
      if (isSecretKey(key) || /key$/i.test(key)) rememberSecret(value);
      return { key, value, at };
    } catch (error) {
      throw invalid("missing-file", `cannot read the setting "${key}" from its file: ${messageOf(error)}`, { at });
    }
  });
}
