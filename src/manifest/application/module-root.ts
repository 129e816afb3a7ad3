import { realpathSync } from "node:fs";
import { join, relative, resolve, sep } from "node:path";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import type { Named } from "../../plan/job.js";
import type { UserModule } from "../../plan/user-code.js";
import { isFile } from "../source-file.js";

const EXTENSIONS = ["js", "mjs", "cjs", "ts", "mts"];

/** The folder in which class names are modules and bundled metadata lies. Nothing outside it is ever found. */
export class ModuleRoot {
  constructor(
    readonly folder: string,
    private readonly workingFolder: string,
  ) {}

  /** `a.b.Thing` is `a/b/Thing.js`. */
  find({ name: className, at }: Named): UserModule | undefined {
    if (!/^[\p{L}\p{N}_$-]+(\.[\p{L}\p{N}_$-]+)*$/u.test(className))
      throw invalid("bad-value", `"${className}" is not a class name`, {
        at,
        hint: "write a.b.Thing for a/b/Thing.js",
      });
    const name = EXTENSIONS.map((extension) => `${className.replaceAll(".", "/")}.${extension}`).find((one) =>
      this.holds(one),
    );
    return name === undefined ? undefined : { name, path: join(this.folder, name), at };
  }

  module(className: Named): UserModule {
    const module = this.find(className);
    if (module) return module;
    throw unsupported(`the JVM class ${className.name}`, { at: className.at, hint: this.hintFor(className.name) });
  }

  hintFor(className: string): string {
    return `a JavaScript module can stand in for it: ${join(this.folder, ...className.split("."))}.js`;
  }

  /** The path of `metadata/KIND/ID.json` from the working directory, if there is that file. */
  bundled(kind: "applications" | "pipelines", id: string): string | undefined {
    const name = `metadata/${kind}/${id}.json`;
    return !/[/\\\0]/.test(id) && this.holds(name) ? relative(this.workingFolder, join(this.folder, name)) : undefined;
  }

  private holds(name: string): boolean {
    const path = resolve(this.folder, name);
    if (!isFile(path)) return false;
    if (relative(realpathSync(this.folder), realpathSync(path)).split(sep)[0] !== "..") return true;
    throw invalid("bad-module", `${name} is a link that leads out of ${this.folder}`, {
      hint: "copy the file there, or name a wider folder with --moduleRoot",
    });
  }
}
