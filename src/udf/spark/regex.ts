import { BOOLEAN, type DataType, INT, STRING } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import { toJavaScript } from "../../dialect/regex/javascript.js";
import { parseRegex } from "../../dialect/regex/parse.js";
import { groupsRead, parseReplacement } from "../../dialect/regex/replacement.js";
import { nodesOf } from "../../dialect/regex/tree.js";
import { badArgument, remembered, rowFunction, wellFormed } from "./row-function.js";

const STRINGS: DataType = { kind: "array", element: STRING };

class Matcher {
  private readonly regex;
  private readonly search: RegExp;
  private readonly groups: readonly number[];
  /** Java would find it between the halves of a surrogate pair. */
  private readonly seesHalves: boolean;
  private readonly readable = new Set<number>();

  readonly replacement = remembered((text) => {
    const parts = parseReplacement(text, this.regex);
    for (const group of groupsRead(parts)) this.check(group);
    return parts;
  });

  constructor(pattern: string) {
    this.regex = parseRegex(pattern);
    const { source, groups } = toJavaScript(this.regex, []);
    this.search = new RegExp(source, "gu");
    this.groups = groups;
    this.seesHalves = nodesOf(this.regex.pattern).some(
      (node) => node.kind === "anchor" && node.anchor === "no-word-edge",
    );
  }

  first(text: string, from = 0): RegExpExecArray | null {
    if (this.seesHalves && /[\u{10000}-\u{10ffff}]/u.test(text)) {
      throw unsupported(
        `\\B in the regular expression "${this.regex.source}", on a text with emoji or other rare characters,`,
      );
    }
    this.search.lastIndex = from;
    const match = this.search.exec(text);
    // V8 can report an empty match between the halves of a surrogate pair, having seen no character on either side.
    return match && match.index > from && splitsPair(text, match.index) ? this.first(text, match.index + 1) : match;
  }

  all(text: string, from = 0): RegExpExecArray[] {
    this.check(0);
    const matches: RegExpExecArray[] = [];
    const rest = text.slice(from);
    for (let match = this.first(rest); match; ) {
      matches.push(match);
      const next = match.index + (match[0].length || 1);
      // After an empty match Java moves on by one UTF-16 unit, even into the middle of a pair.
      const seen = splitsPair(rest, next) ? `${rest.slice(0, next - 1)}\udc00${rest.slice(next)}` : rest;
      match = next > rest.length ? null : this.first(seen, next);
    }
    return matches;
  }

  group(match: RegExpExecArray, index: number): string {
    this.check(index);
    return match[this.groups[index] ?? 0] ?? "";
  }

  check(group: number): void {
    if (this.readable.has(group)) return;
    const { source, groupCount } = this.regex;
    if (group < 0 || group > groupCount) {
      throw badArgument(`the regular expression "${source}" has no group ${group}`, "group 0 is the whole match");
    }
    toJavaScript(this.regex, [group]);
    this.readable.add(group);
  }
}

function splitsPair(text: string, index: number): boolean {
  return (text.codePointAt(index - 1) ?? 0) > 0xffff;
}

export const matcherOf = remembered((pattern) => new Matcher(pattern));

export function replace(text: string, pattern: string, replacement: string, position: number, most = Infinity): string {
  const matcher = matcherOf(pattern);
  if (position > 1 && position > text.length) return text;
  const start = position - 1;
  let result = "";
  let done = 0;
  for (const match of matcher.all(text, start).slice(0, most)) {
    result += text.slice(done, start + match.index);
    for (const part of matcher.replacement(replacement)) {
      result += typeof part === "string" ? part : matcher.group(match, part);
    }
    done = start + match.index + match[0].length;
  }
  return wellFormed(result + text.slice(done));
}

export function split(text: string, pattern: string, limit: number): string[] {
  const most = limit > 0 ? limit - 1 : Infinity;
  if (pattern === "" && text !== "") {
    const chars = [...text];
    return chars.length > most ? [...chars.slice(0, most), chars.slice(most).join("")] : chars;
  }
  const cuts = matcherOf(pattern)
    .all(text)
    .filter((match) => match.index > 0 || match[0] !== "")
    .slice(0, most);
  const starts = [0, ...cuts.map((match) => match.index + match[0].length)];
  return starts.map((start, index) => wellFormed(text.slice(start, cuts[index]?.index)));
}

export const functions = {
  firn_regex_test: rowFunction(
    [STRING, STRING],
    BOOLEAN,
    (text: string, pattern: string) => matcherOf(pattern).first(text) !== null,
  ),
  firn_regex_position: rowFunction([STRING, STRING], INT, (text: string, pattern: string) => {
    const matcher = matcherOf(pattern);
    matcher.check(0);
    return (matcher.first(text)?.index ?? -1) + 1;
  }),
  firn_regex_extract: rowFunction([STRING, STRING, INT], STRING, (text: string, pattern: string, group: number) => {
    const matcher = matcherOf(pattern);
    const match = matcher.first(text);
    return match ? matcher.group(match, group) : "";
  }),
  firn_regex_extract_all: rowFunction(
    [STRING, STRING, INT],
    STRINGS,
    (text: string, pattern: string, group: number) => {
      const matcher = matcherOf(pattern);
      return matcher.all(text).map((match) => wellFormed(matcher.group(match, group)));
    },
  ),
  firn_regex_replace: rowFunction<[string, string, string, number]>([STRING, STRING, STRING, INT], STRING, replace),
  firn_regex_split: rowFunction([STRING, STRING, INT], STRINGS, split),
};
