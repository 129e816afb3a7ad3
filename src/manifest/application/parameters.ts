import { rememberSecretsIn } from "../../data/loose-secrets.js";
import type { Problems } from "../../diagnostics/problems.js";

/** The command line's `--name value` pairs. Exactly `true` and `false` are booleans, and all else is text. */
export type Parameters = Readonly<Record<string, string | boolean>>;

export const AUTHORIZATION = "authorization.";

export function parametersOf(args: readonly string[], problems: Problems): Parameters {
  const pairs: [string, string | boolean][] = [];
  const words = args.filter((word) => word !== "--");
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const [, name, inline] = /^--([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
    const value = inline ?? (name && !words[0]?.startsWith("--") ? words.shift() : undefined);
    if (name !== undefined && value !== undefined)
      pairs.push([name, /^(true|false)$/.test(value) ? value === "true" : value]);
    else {
      // The word itself is not shown: it may be the second half of a password.
      const what = name
        ? `--${name} has no value`
        : `a word after --${pairs.at(-1)?.[0] ?? "the file"} belongs to no flag`;
      problems.error("bad-usage", what, { hint: "write each parameter as --name value, or --name=value" });
    }
  }
  const parameters = Object.fromEntries(pairs);
  rememberSecretsIn(parameters);
  const { authUrl: _, ...authorization } = authorizationArguments(parameters);
  rememberSecretsIn(authorization, true);
  return parameters;
}

export function textParameter(parameters: Readonly<Record<string, unknown>>, name: string): string | undefined {
  return Object.hasOwn(parameters, name) ? String(parameters[name]) : undefined;
}

/** The `authorization.NAME` parameters, by NAME. */
export function authorizationArguments<T>(parameters: Readonly<Record<string, T>>): Record<string, T> {
  const own = Object.entries(parameters).filter(([name]) => name.startsWith(AUTHORIZATION));
  return Object.fromEntries(own.map(([name, value]) => [name.slice(AUTHORIZATION.length), value]));
}
