import { type FirnError, invalid } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import type { Problems } from "../../diagnostics/problems.js";
import { isSecretKey, rememberSecret } from "../../diagnostics/secrets.js";
import { closest, didYouMean } from "../../diagnostics/suggest.js";
import type { Flags } from "./flags.js";
import type { Property } from "./properties.js";

/** A property with its variables replaced and its prefix removed. */
export interface Setting extends Property {
  /** The variables in it that have no value. */
  readonly unset: readonly string[];
}

export const OPERATIONS_KEY = "task.operations";

function withVariables(property: Property, variables: Flags["variables"]): Setting {
  const unset: string[] = [];
  const replaced = (text: string): string =>
    text.replace(/\{([^}:]*)(?::([^}]*))?\}/g, (token, name: string, fallback?: string) => {
      const value = variables.get(name) ?? fallback;
      if (value === undefined && /^[A-Z][A-Z0-9_]*$/.test(name)) unset.push(name);
      return value ?? token;
    });
  const setting = { ...property, key: replaced(property.key), value: replaced(property.value), unset };
  if (/^(.*\.)?(in|out)put\.\w+\.\w+$/.test(setting.key) && isSecretKey(setting.key) && unset.length === 0)
    rememberSecret(setting.value);
  return setting;
}

/** With its dot. */
function prefixOf(settings: readonly Setting[], chosen: string | undefined, start: Position): string {
  const lists = settings.filter(({ key }) => key === OPERATIONS_KEY || key.endsWith(`.${OPERATIONS_KEY}`));
  const candidates = [...new Set(lists.map(({ key }) => key.slice(0, -OPERATIONS_KEY.length - 1)))];
  const name = chosen?.replace(/\.$/, "") ?? candidates[0];
  if (name === undefined || !candidates.includes(name)) {
    throw invalid("missing-key", `the file has no key ${name ? `${name}.` : ""}${OPERATIONS_KEY}`, {
      at: start,
      hint: didYouMean(name ?? "", candidates) ?? "list the task's operations under that key, in the order to run",
    });
  }
  if (chosen !== undefined || candidates.length === 1) return name && `${name}.`;
  throw invalid("ambiguous-task", `the file holds ${candidates.length} tasks`, {
    at: lists[1]?.keyAt,
    hint: `choose one with -x: ${candidates.map((candidate) => `"${candidate}"`).join(", ")}`,
  });
}

export function itemsOf(text: string): string[] {
  return text.split(",").map((item) => item.trim());
}

/** A list of streams, operations or columns. */
export function namesOf(setting: Pick<Setting, "value"> | undefined): string[] {
  return itemsOf(setting?.value ?? "").filter(Boolean);
}

export function badValue({ key, value, at }: Pick<Setting, "key" | "value" | "at">, hint?: string): FirnError {
  return invalid("bad-value", `${key} cannot be "${value}"`, { at, hint });
}

/** One task's keys. It notes which are asked for, so that it can warn of the others. */
export class Keys {
  private readonly settings = new Map<string, Setting>();
  private readonly asked = new Set<string>();

  constructor(
    properties: readonly Property[],
    { prefix: chosen, variables }: Pick<Flags, "prefix" | "variables">,
    start: Position,
    readonly problems: Problems,
  ) {
    const all = properties.map((property) => withVariables(property, variables));
    const prefix = prefixOf(all, chosen, start);
    for (const setting of all) {
      const key = setting.key.slice(prefix.length);
      if (setting.key.startsWith(prefix)) this.settings.set(key, { ...setting, key });
      else if (chosen === undefined && /^(task|op|ds)\./.test(setting.key))
        problems.warn("unknown-key", `${setting.key} lacks the prefix ${prefix} and is ignored`, { at: setting.keyAt });
    }
  }

  /** Throws if it holds a variable that is not set. */
  get(key: string): Setting | undefined {
    const setting = this.peek(key);
    const errors = setting?.unset.map((name) => unsetVariable(name, setting.at)) ?? [];
    for (const error of errors) this.problems.report(error);
    if (errors[0]) throw errors[0];
    return setting;
  }

  /** As `get`, but an empty value counts as none. */
  filled(key: string): Setting | undefined {
    const setting = this.get(key);
    return setting?.value === "" ? undefined : setting;
  }

  /** Without noting that it was asked for. */
  written(key: string): Setting | undefined {
    return this.settings.get(key);
  }

  /** As `get`, whatever its variables. */
  peek(key: string): Setting | undefined {
    this.asked.add(key);
    return this.settings.get(key);
  }

  /** What follows `start` in the keys that begin with it. */
  endings(start: string): string[] {
    return [...this.settings.keys()].filter((key) => key.startsWith(start)).map((key) => key.slice(start.length));
  }

  /** Warns of the keys that nothing has asked for, unless they are `idle` by design. */
  reportUnused(idle: (key: string) => boolean): void {
    const absent = [...this.asked].filter((key) => !this.settings.has(key));
    for (const { key, keyAt: at, unset } of this.settings.values()) {
      if (this.asked.has(key) || idle(key)) continue;
      const variable = unset.find((name) => key.includes(`{${name}}`));
      const meant = closest(key, absent);
      const hint = variable ? `the variable ${variable} is not set` : meant && `did you mean "${meant}"?`;
      this.problems.warn("unknown-key", `${key} has no effect`, { at, hint });
    }
  }
}

function unsetVariable(name: string, at: Position): FirnError {
  return invalid("unset-variable", `the variable ${name} is not set`, {
    at,
    hint: `set it with --var ${name}=VALUE, -v or -V, or write {${name}:default}`,
  });
}
