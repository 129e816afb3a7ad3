import { z } from "zod";
import { isScalar, looseJson } from "../../data/loose-values.js";
import { matcherOf, replace, split } from "../../udf/spark/regex.js";
import { anything, badArgument, defineStep, flag, integer, type LibraryStep, listOf, text } from "./step.js";

function asText(value: unknown): string {
  return isScalar(value) ? String(value) : looseJson(value);
}

/** As Java's `String.split`, which with a limit of 0 drops the empty parts at the end. */
export function javaSplit(whole: string, pattern: string, limit: number): string[] {
  const parts = split(whole, pattern, limit);
  return limit === 0 && whole !== "" ? parts.slice(0, parts.findLastIndex(Boolean) + 1) : parts;
}

const literally = (pattern: string): string => pattern.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

const replacing = { string: text, matchString: text, replacement: text, literal: flag.default(false) };

export const stringSteps: LibraryStep[] = [
  defineStep(
    "StringSteps.stringEquals",
    "Whether two texts are the same.",
    { string: text, anotherString: text, caseInsensitive: flag.default(false) },
    ({ string, anotherString, caseInsensitive }) =>
      caseInsensitive ? string.toLowerCase() === anotherString.toLowerCase() : string === anotherString,
  ),
  defineStep(
    "StringSteps.stringMatches",
    "Whether a Java regular expression matches the whole text.",
    { string: text, regex: text },
    ({ string, regex }) => matcherOf(`\\A(?:${regex})\\z`).first(string) !== null,
  ),
  defineStep(
    "StringSteps.toString",
    "A value as text; a list or a map as JSON.",
    { value: anything, unwrapOption: flag.optional() },
    ({ value }) => asText(value),
  ),
  defineStep("StringSteps.toUpperCase", "In capitals.", { value: text }, ({ value }) => value.toUpperCase()),
  defineStep("StringSteps.toLowerCase", "In small letters.", { value: text }, ({ value }) => value.toLowerCase()),
  defineStep(
    "StringSteps.listToString",
    "Joins the items.",
    { list: listOf(z.unknown()), separator: text.default(""), unwrapOptions: flag.optional() },
    ({ list, separator }) => list.map(asText).join(separator),
  ),
  defineStep(
    "StringSteps.stringSplit",
    "Splits as Java does.",
    { string: text, regex: text, limit: integer.default(0) },
    ({ string, regex, limit }) => javaSplit(string, regex, limit),
  ),
  defineStep(
    "StringSteps.substring",
    "From `begin`, counted from 0, up to `end`.",
    { string: text, begin: integer, end: integer.optional() },
    ({ string, begin, end = string.length }) => {
      if (begin >= 0 && begin <= end && end <= string.length) return string.slice(begin, end);
      throw badArgument(`a text of ${string.length} characters has no part from ${begin} to ${end}`);
    },
  ),
  defineStep(
    "StringSteps.stringReplaceAll",
    "Replaces each match of a Java regular expression, or of a literal text.",
    replacing,
    ({ string, matchString, replacement, literal }) =>
      literal ? string.replaceAll(matchString, () => replacement) : replace(string, matchString, replacement, 1),
  ),
  defineStep(
    "StringSteps.stringReplaceFirst",
    "Replaces the first match.",
    replacing,
    ({ string, matchString, replacement, literal }) =>
      replace(string, literal ? literally(matchString) : matchString, replacement, 1, 1),
  ),
];
