import { constants } from "node:fs";
import { copyFile, mkdir } from "node:fs/promises";
import { dirname, join, relative, resolve } from "node:path";
import { invalid, located } from "../diagnostics/errors.js";
import { localStorage } from "../storage/local.js";
import { packagePath } from "../storage/package-files.js";

/**
 * Writes a small working project into `folder`, and returns its files' relative paths. It overwrites nothing.
 * @throws FirnError
 */
export function init(folder = "."): Promise<string[]> {
  return located(undefined, async () => {
    const template = packagePath("templates", "project");
    // npm leaves files called .gitignore out of a package.
    const files = (await localStorage.list(template)).map(({ location }) => ({
      from: location,
      name: relative(template, location).replace(/^gitignore$/, ".gitignore"),
    }));
    const wanted: typeof files = [];
    for (const file of files) {
      if (!(await localStorage.stat(resolve(folder, file.name)))) wanted.push(file);
      else if (file.name !== ".gitignore") {
        throw invalid("file-exists", `${join(folder, file.name)} exists already`, {
          hint: "give a new folder: firn init NAME",
        });
      }
    }
    for (const { from, name } of wanted) {
      await mkdir(dirname(resolve(folder, name)), { recursive: true });
      await copyFile(from, resolve(folder, name), constants.COPYFILE_EXCL);
    }
    return wanted.map(({ name }) => name);
  });
}
