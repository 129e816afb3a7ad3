import { invalid, toFirnError } from "../../diagnostics/errors.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import type { UserModule } from "../../plan/user-code.js";
import { importExports, userError } from "./modules.js";

/** An object of the user's, whose failures name its module and line. */
export class UserObject {
  constructor(
    readonly module: UserModule,
    readonly target: object,
  ) {}

  static async exportsOf(module: UserModule): Promise<UserObject> {
    return new UserObject(module, await importExports(module));
  }

  /** The module's default export: a class, a function that makes the object, or the object itself. */
  static async construct(module: UserModule, parameters: unknown): Promise<UserObject> {
    const { default: made } = (await importExports(module)) as { default?: unknown };
    try {
      const isFactory = typeof made === "function" && !made.prototype;
      const target =
        typeof made !== "function"
          ? made
          : await (isFactory ? made(parameters) : Reflect.construct(made, [parameters]));
      if (typeof target === "object" && target !== null) return new UserObject(module, target);
      throw invalid("bad-module", `${module.name} has no class as its default export`);
    } catch (error) {
      throw toFirnError(userError({ name: "the constructor", module }, error), module.at);
    }
  }

  has(method: string): boolean {
    const found = Reflect.get(this.target, method);
    return typeof found === "function" && found !== Reflect.get(Object.prototype, method);
  }

  /** Throws unless it has the method. */
  needs(method: string): this {
    if (this.has(method)) return this;
    throw invalid("bad-module", `${this.module.name} has no function "${method}"`, {
      at: this.module.at,
      hint: didYouMean(method, Object.keys(this.target)),
    });
  }

  async call<T = unknown>(
    method: string,
    args: readonly unknown[],
    read = (result: unknown) => result as T,
  ): Promise<T> {
    try {
      return read(await Reflect.apply(Reflect.get(this.needs(method).target, method), this.target, args));
    } catch (error) {
      throw userError({ name: method, module: this.module }, error);
    }
  }
}
