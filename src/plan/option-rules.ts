import { type FirnError, unsupported } from "../diagnostics/errors.js";
import { Problems } from "../diagnostics/problems.js";
import { closest } from "../diagnostics/suggest.js";
import { booleanOption, choiceOption, integerOption, type Option, type Options } from "./options.js";

export type OptionRule =
  | "flag"
  | "integer"
  | "text"
  /** Tunes Spark and changes no row. */
  | "harmless"
  | { readonly choices: readonly string[] }
  /** Spark knows the option, but firn can honour only these values. */
  | { readonly only: readonly string[]; readonly hint?: string };

export type OptionRules = Readonly<Record<string, OptionRule>>;

function checkValue(option: Option, rule: OptionRule): void {
  if (rule === "flag") booleanOption([option], option.key);
  else if (rule === "integer") integerOption([option], option.key);
  else if (typeof rule === "string") return;
  else if ("choices" in rule) choiceOption([option], option.key, rule.choices);
  else if (!rule.only.some((value) => value.toLowerCase() === option.value.toLowerCase())) {
    const setting = rule.only.length > 0 ? `${option.key} set to "${option.value}"` : option.key;
    throw unsupported(`the option ${setting}`, { at: option.at, hint: rule.hint });
  }
}

/** Warns of the options that `owner` (such as "a csv input") does not know, and returns the errors of the others. */
export function optionErrors(
  options: Options,
  rules: OptionRules,
  owner: string,
  problems = new Problems(),
): FirnError[] {
  const known = new Map(Object.entries(rules).map(([key, rule]) => [key.toLowerCase(), rule]));
  return options.flatMap((option) => {
    const rule = known.get(option.key.toLowerCase());
    if (!rule) {
      const meant = closest(option.key, Object.keys(rules));
      problems.warn("unknown-option", `${owner} has no option "${option.key}"`, {
        at: option.at,
        hint: meant && `did you mean "${meant}"?`,
      });
      return [];
    }
    try {
      checkValue(option, rule);
      return [];
    } catch (error) {
      return [error as FirnError];
    }
  });
}
