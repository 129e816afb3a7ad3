import { INT, STRING } from "../../data/types.js";
import { rowFunction, wellFormed } from "./row-function.js";

/** Letters whose title case is a letter of its own. */
const DIGRAPHS = ["Ǆǅǆ", "Ǉǈǉ", "Ǌǋǌ", "Ǳǲǳ"];

function titleCase(char: string): string {
  const digraph = DIGRAPHS.find((forms) => forms.includes(char));
  if (digraph) return digraph.charAt(1);
  if (/[\u10d0-\u10ff]/.test(char)) return char;
  // Under a title-case Greek letter the iota stays a subscript.
  const [letter = "", ...marks] = char.normalize("NFD");
  if (marks.includes("\u0345"))
    return (letter.toUpperCase() + marks.join("")).normalize(marks[0] === "\u0342" ? "NFD" : "NFC");
  return char.toUpperCase().replace(/(?<=\p{Lu}).+/u, (rest) => rest.toLowerCase());
}

function initcap(text: string): string {
  return text.replace(/[^ ]+/g, (word) => {
    const [first = ""] = word;
    return titleCase(first) + word.toLowerCase().slice(first.toLowerCase().length);
  });
}

const SOUNDEX_CODES = "01230127022455012623017202";

function soundex(text: string): string {
  if (!/^[a-z]/i.test(text)) return text;
  const [first, ...rest] = [...text].map((char) =>
    /[a-z]/i.test(char) ? SOUNDEX_CODES.charAt(Number.parseInt(char, 36) - 10) : "0",
  );
  const codes = rest.filter((code) => code !== "7");
  const kept = codes.filter((code, index) => code !== "0" && code !== (codes[index - 1] ?? first));
  return (text.charAt(0).toUpperCase() + kept.join("")).padEnd(4, "0").slice(0, 4);
}

function levenshtein(a: string, b: string): number {
  const target = [...b];
  const costs = Array.from({ length: target.length + 1 }, (_, index) => index);
  for (const char of a) {
    let diagonal = costs[0] ?? 0;
    costs[0] = diagonal + 1;
    target.forEach((other, index) => {
      const above = costs[index + 1] ?? 0;
      costs[index + 1] = Math.min(above + 1, (costs[index] ?? 0) + 1, diagonal + Number(char !== other));
      diagonal = above;
    });
  }
  return costs[target.length] ?? 0;
}

/** Spark counts occurrences that overlap. */
function substringIndex(text: string, delimiter: string, count: number): string {
  if (delimiter === "" || count === 0) return "";
  const places: number[] = [];
  for (let at = text.indexOf(delimiter); at >= 0; at = text.indexOf(delimiter, at + 1)) places.push(at);
  const place = places.at(count > 0 ? count - 1 : count);
  if (place === undefined) return text;
  return count > 0 ? text.slice(0, place) : text.slice(place + delimiter.length);
}

const MASKED_KINDS = [/\p{Lu}/u, /\p{Ll}/u, /\p{Nd}/u, /./su];

/** Spark masks UTF-16 units, not characters. An empty mask keeps its kind as it is. */
function mask(text: string, ...masks: [string, string, string, string]): string {
  const masked = (unit: string): string => masks[MASKED_KINDS.findIndex((kind) => kind.test(unit))]?.charAt(0) || unit;
  return wellFormed(text.replace(/./gs, masked));
}

export const functions = {
  firn_upper_special: rowFunction([STRING], STRING, (text: string) => text.toUpperCase()),
  firn_lower_special: rowFunction([STRING], STRING, (text: string) => text.toLowerCase()),
  firn_initcap: rowFunction([STRING], STRING, initcap),
  firn_soundex: rowFunction([STRING], STRING, soundex),
  firn_levenshtein: rowFunction([STRING, STRING], INT, levenshtein),
  firn_substring_index: rowFunction([STRING, STRING, INT], STRING, substringIndex),
  firn_mask: rowFunction([STRING, STRING, STRING, STRING, STRING], STRING, mask),
};
