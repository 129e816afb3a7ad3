/** Code points, as sorted inclusive ranges that neither overlap nor touch. */
export type CharSet = readonly (readonly [number, number])[];

const LAST_CODE_POINT = 0x10ffff;

export const ANY: CharSet = [[0, LAST_CODE_POINT]];

/** The set that `spec` lists, as between brackets: `a-z_`. */
export function chars(spec: string): CharSet {
  return union(
    ...[...spec.matchAll(/(.)(?:-(.))?/gsu)].map(([, from = "", to = from]) => range(codeOf(from), codeOf(to))),
  );
}

export function codeOf(char: string): number {
  return char.codePointAt(0) ?? 0;
}

export function range(from: number, to = from): CharSet {
  return [[from, to]];
}

export function union(...sets: readonly CharSet[]): CharSet {
  const merged: [number, number][] = [];
  for (const [from, to] of sets.flat().sort((a, b) => a[0] - b[0])) {
    const last = merged.at(-1);
    if (last && from <= last[1] + 1) last[1] = Math.max(last[1], to);
    else merged.push([from, to]);
  }
  return merged;
}

export function complement(set: CharSet): CharSet {
  const starts = [0, ...set.map(([, to]) => to + 1)];
  return starts
    .map((from, index): [number, number] => [from, (set[index]?.[0] ?? LAST_CODE_POINT + 1) - 1])
    .filter(([from, to]) => from <= to);
}

export function intersection(a: CharSet, b: CharSet): CharSet {
  return complement(union(complement(a), complement(b)));
}

export function includes(set: CharSet, code: number): boolean {
  return set.some(([from, to]) => from <= code && code <= to);
}

const scanned = new Map<string, CharSet>();
let everyCharacter: string | undefined;

/** The members of a JavaScript character class, which is how Unicode's tables are reached. */
function scan(members: string): CharSet {
  const known = scanned.get(members);
  if (known) return known;
  everyCharacter ??= Array.from({ length: (LAST_CODE_POINT + 1) / 0x800 }, (_, block) =>
    block * 0x800 === 0xd800 ? "" : String.fromCodePoint(...Array.from({ length: 0x800 }, (_, n) => block * 0x800 + n)),
  ).join("");
  const set = [...everyCharacter.matchAll(new RegExp(`(?=([^]))([${members}])+`, "gu"))].map(
    ([, first = "", last = ""]): [number, number] => [codeOf(first), codeOf(last)],
  );
  scanned.set(members, set);
  return set;
}

function simpleCase(code: number, change: (char: string) => string): number {
  const changed = [...change(String.fromCodePoint(code))];
  return changed.length === 1 || code === 0x130 ? codeOf(changed[0] ?? "") : code;
}

let caseGroups: number[][] | undefined;

function unicodeCaseGroups(): number[][] {
  const groups = new Map<number, number[]>();
  for (const [from, to] of scan("\\p{Changes_When_Casemapped}")) {
    for (let code = from; code <= to; code++) {
      const upper = simpleCase(code, (char) => char.toUpperCase());
      const key = simpleCase(upper, (char) => char.toLowerCase());
      groups.set(key, [...(groups.get(key) ?? []), code]);
    }
  }
  return [...groups.values()];
}

const ASCII_CASE_GROUPS = Array.from({ length: 26 }, (_, index) => [65 + index, 97 + index]);

/** Java ignores the case of ASCII letters only, unless it is asked for Unicode's. */
export function inAnyCase(set: CharSet, unicode: boolean): CharSet {
  if (unicode) caseGroups ??= unicodeCaseGroups();
  const groups = (unicode && caseGroups) || ASCII_CASE_GROUPS;
  const others = groups.filter((group) => group.some((code) => includes(set, code))).flat();
  return union(set, ...others.map((code) => range(code)));
}

export const LINE_ENDS = chars("\n\r\u0085\u2028\u2029");
export const HORIZONTAL_SPACE = chars(" \t\u00a0\u1680\u180e\u2000-\u200a\u202f\u205f\u3000");
export const VERTICAL_SPACE = chars("\n-\r\u0085\u2028\u2029");
export const UNICODE_WORD = "\\p{Alphabetic}\\p{M}\\p{Nd}\\p{Pc}\\p{Join_Control}";

/** Each class in ASCII, and as `(?U)` or `\p{Is…}` widen it. */
const POSIX = new Map<string, readonly [string, string?]>([
  ["Lower", ["a-z", "\\p{Lowercase}"]],
  ["Upper", ["A-Z", "\\p{Uppercase}"]],
  ["ASCII", ["\0-\x7f", "\\p{ASCII}"]],
  ["Alpha", ["a-zA-Z", "\\p{Alphabetic}"]],
  ["Digit", ["0-9", "\\p{Nd}"]],
  ["Alnum", ["a-zA-Z0-9", "\\p{Alphabetic}\\p{Nd}"]],
  ["Punct", ["!-/:-@[-`{-~", "\\p{P}"]],
  ["Graph", ["!-~"]],
  ["Print", [" -~"]],
  ["Blank", [" \t", "\\p{Zs}\\t"]],
  ["Cntrl", ["\0-\x1f\x7f", "\\p{Cc}"]],
  ["XDigit", ["0-9a-fA-F", "\\p{Nd}\\p{Hex_Digit}"]],
  ["Space", [" \t-\r", "\\p{White_Space}"]],
  ["Word", ["a-zA-Z0-9_", UNICODE_WORD]],
]);

const PROPERTIES = new Map([
  ["isalphabetic", "\\p{Alphabetic}"],
  ["isletter", "\\p{L}"],
  ["isideographic", "\\p{Ideographic}"],
  ["islowercase", "\\p{Lowercase}"],
  ["isuppercase", "\\p{Uppercase}"],
  ["ispunctuation", "\\p{P}"],
  ["iscontrol", "\\p{Cc}"],
  ["iswhite_space", "\\p{White_Space}"],
  ["iswhitespace", "\\p{White_Space}"],
  ["javalowercase", "\\p{Lowercase}"],
  ["javauppercase", "\\p{Uppercase}"],
  ["javaletter", "\\p{L}"],
  ["javadigit", "\\p{Nd}"],
  ["javaletterordigit", "\\p{L}\\p{Nd}"],
]);

const BLOCKS = new Map([
  ["inbasiclatin", range(0, 0x7f)],
  ["inlatin1supplement", range(0x80, 0xff)],
  ["incombiningdiacriticalmarks", range(0x300, 0x36f)],
  ["ingreek", range(0x370, 0x3ff)],
  ["incyrillic", range(0x400, 0x4ff)],
  ["inhebrew", range(0x590, 0x5ff)],
  ["inarabic", range(0x600, 0x6ff)],
  ["indevanagari", range(0x900, 0x97f)],
  ["inthai", range(0xe00, 0xe7f)],
  ["inhiragana", range(0x3040, 0x309f)],
  ["inkatakana", range(0x30a0, 0x30ff)],
  ["incjkunifiedideographs", range(0x4e00, 0x9fff)],
]);

function membersOf(name: string, unicode: boolean): string | undefined {
  const bare = name.replace(/^(Is|gc=|general_category=|sc=|script=)/, "");
  if (POSIX.has(bare)) return unicode || bare !== name ? POSIX.get(bare)?.[1] : undefined;
  if (/^([CLMNPSZ][a-z]?|LC)$/.test(bare)) return `\\p{${bare}}`;
  const script = bare.toLowerCase().replace(/(^|_)./g, (start) => start.toUpperCase());
  return PROPERTIES.get(name.toLowerCase()) ?? (bare !== name && /^\w+$/.test(bare) ? `\\p{sc=${script}}` : undefined);
}

/** What `\p{name}` matches, if firn knows the name. */
export function namedSet(name: string, unicode: boolean, ignoreCase: boolean): CharSet | undefined {
  const ascii = POSIX.get(name)?.[0];
  if (ascii && !unicode) return ignoreCase ? inAnyCase(chars(ascii), false) : chars(ascii);
  const members = membersOf(name, unicode);
  if (members === undefined) return BLOCKS.get(name.toLowerCase().replace(/[ _-]/g, ""));
  const anyCase = members.replace(/\{L[ult]\}/, "{LC}").replace(/\{(Lower|Upper)case\}/, "{Cased}");
  try {
    return scan(ignoreCase ? anyCase : members);
  } catch {
    return undefined;
  }
}
