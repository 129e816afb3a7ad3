import { invalid } from "../diagnostics/errors.js";
import type { Position } from "../diagnostics/position.js";

/** Settings handed through to a reader, writer or depot. As in Spark, values are text and keys ignore case. */
export type Options = readonly Option[];

export interface Option {
  readonly key: string;
  readonly value: string;
  readonly at?: Position;
}

export function optionsFrom(record: Readonly<Record<string, string>>, at?: Position): Options {
  return Object.entries(record).map(([key, value]) => ({ key, value, at }));
}

/** The last option under any of `keys`. */
export function findOption(options: Options, ...keys: string[]): Option | undefined {
  return options.findLast((option) => keys.some((key) => key.toLowerCase() === option.key.toLowerCase()));
}

export function textOption(options: Options, ...keys: string[]): string | undefined {
  return findOption(options, ...keys)?.value;
}

export function choiceOption<T extends string>(options: Options, key: string, choices: readonly T[]): T | undefined {
  const option = findOption(options, key);
  if (!option) return undefined;
  const choice = choices.find((candidate) => candidate.toLowerCase() === option.value.trim().toLowerCase());
  if (choice !== undefined) return choice;
  throw invalid("bad-option", `${option.key} cannot be "${option.value}"`, {
    at: option.at,
    hint: `use one of: ${choices.join(", ")}`,
  });
}

export function booleanOption(options: Options, key: string): boolean | undefined {
  const choice = choiceOption(options, key, ["true", "false"]);
  return choice === undefined ? undefined : choice === "true";
}

export function integerOption(options: Options, key: string): bigint | undefined {
  const option = findOption(options, key);
  if (!option) return undefined;
  if (/^\s*-?\d+\s*$/.test(option.value)) return BigInt(option.value);
  throw invalid("bad-option", `${option.key} must be a whole number, not "${option.value}"`, { at: option.at });
}
