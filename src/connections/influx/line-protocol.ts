import { failure } from "../../diagnostics/errors.js";

/** As JSON data, with each value as text. */
export interface Point {
  readonly measurement: string;
  /** Nanoseconds since 1970. */
  readonly time: string;
  readonly tags: Readonly<Record<string, string>>;
  readonly fields: Readonly<Record<string, string>>;
}

const NAME = String.raw`(?:\\.|[^\\, \n])+`;
const KEY = String.raw`(?:\\.|[^\\,= \n])+`;
const VALUE = String.raw`"(?:\\[^]|[^"\\])*"|-?\d+[iu]|-?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[tT](?:rue|RUE)?|[fF](?:alse|ALSE)?`;
const FIELD = `${KEY}=(?:${VALUE})`;
const LINE = new RegExp(
  String.raw`[ \t]*(?!#)(${NAME})((?:,${KEY}=${NAME})*) +(${FIELD}(?:,${FIELD})*)(?: +(-?\d{1,19}))? *\r?(?:\n|$)`,
  "y",
);
const TAGS = new RegExp(`,(${KEY})=(${NAME})`, "g");
const FIELDS = new RegExp(`(${KEY})=(${VALUE})(?:,|$)`, "g");

const unescaped = (text = ""): string => text.replace(/\\([,= ])/g, "$1");

/** A number is spelt alike whether it came as a line or in the answer to a query. */
export function numberText(written: string): string {
  return /^-?\d+$/.test(written) ? written : String(Number(written));
}

function fieldText(written = ""): string {
  if (written.startsWith('"')) return written.slice(1, -1).replace(/\\(["\\])/g, "$1");
  return /^[tf]/i.test(written) ? String(/^t/i.test(written)) : numberText(written.replace(/[iu]$/, ""));
}

/** `timeOf` gets a line's time as it is written, if it has one. */
export function parseLines(
  text: string,
  timeOf: (written?: string) => bigint,
): { points: Point[]; malformed: string[] } {
  const [points, malformed]: [Point[], string[]] = [[], []];
  for (let at = 0; at < text.length; ) {
    LINE.lastIndex = at;
    const match = LINE.exec(text);
    if (!match) {
      const end = text.indexOf("\n", at) + 1 || text.length;
      const line = text.slice(at, end).trim();
      if (line && !line.startsWith("#")) malformed.push(line);
      at = end;
      continue;
    }
    const [whole, name, tags = "", fields = "", time] = match;
    const pairs = (list: string, pattern: RegExp, read: typeof fieldText): Record<string, string> =>
      Object.fromEntries([...list.matchAll(pattern)].map(([, key, value]) => [unescaped(key), read(value)]));
    points.push({
      measurement: unescaped(name),
      time: String(timeOf(time)),
      tags: pairs(tags, TAGS, unescaped),
      fields: pairs(fields, FIELDS, fieldText),
    });
    at += whole.length;
  }
  return { points, malformed };
}

/** A tag's key or value, a field's key, or with `isMeasurement` a measurement's name. */
export function escaped(text: string, isMeasurement = false): string {
  if (/\n|\\([,= ]|$)/.test(text) || (isMeasurement && /^(#|$)/.test(text)))
    throw failure("lossy-write", `InfluxDB cannot hold ${JSON.stringify(text)} as a name or a tag`);
  return text.replace(isMeasurement ? /[, ]/g : /[,= ]/g, "\\$&");
}

export function stringField(text: string): string {
  return `"${text.replace(/["\\]/g, "\\$&")}"`;
}
