import { invalid } from "../../diagnostics/errors.js";
import { aroundPoint, digitsOf } from "./digits.js";

/** A format of `to_number` and `to_char`, such as `S$9,999.00`. */
export interface NumberMask {
  readonly lead: string;
  readonly dollar: string;
  /** The digits before the point, split at the commas. A group that starts with `0` is always full. */
  readonly groups: readonly string[];
  readonly point: string;
  readonly trail: string;
  readonly precision: number;
  readonly scale: number;
}

export function parseMask(format: string): NumberMask {
  const written = format.toUpperCase().replaceAll("G", ",").replaceAll("D", ".");
  const [matched, lead = "", dollar = "", whole = "", point = "", fraction = "", trail = ""] =
    /^(MI|S)?(\$)?([09]+(?:,[09]+)*)?(?:(\.)([09]*))?(PR|MI|S)?$/.exec(written) ?? [];
  const groups = whole.match(/\d+/g) ?? [];
  const precision = groups.join("").length + fraction.length;
  if (!matched || precision < 1 || precision > 38 || (lead && lead === trail)) {
    throw invalid("bad-pattern", `"${format}" is not a number format`, {
      hint: "write, in this order: MI or S, $, digits (0 or 9) with commas, a point and digits, then PR, MI or S",
    });
  }
  return { lead, dollar, groups, point, trail, precision, scale: fraction.length };
}

const SIGNS: Readonly<Record<string, string>> = { S: "([-+]?)", MI: "(-?)", PR: "(>?)", "": "()" };
const SPACE = "\\t-\\r\\x1c-\\x20\\u1680\\u2000-\\u2006\\u2008-\\u200a\\u2028\\u2029\\u205f\\u3000";

/** Reads texts by `mask`: it gives a plain decimal number, or nothing for a text that does not fit. */
export function maskReader(mask: NumberMask): (text: string) => string | undefined {
  const { lead, dollar, groups, point, trail, scale } = mask;
  const digitsIf = (wanted: unknown, commas: string): string => (wanted ? `([\\d${commas}${SPACE}]*)` : "()");
  const shape = new RegExp(
    `^${trail === "PR" ? "(<?)" : "()"}${SIGNS[lead]}${dollar && "\\$"}${digitsIf(groups.length, ",")}` +
      `(?:${point ? "\\." : "(?!)"}${digitsIf(scale, "")})?${SIGNS[trail]}$`,
  );
  return (text) => {
    const parts = shape.exec(text)?.map((part) => (part ?? "").replace(/[^!-~]/g, ""));
    const [, opening = "", before = "", whole = "", fraction = "", after = ""] = parts ?? [];
    const found = whole.split(",").reverse();
    const fits = groups.toReversed().every(({ 0: kind, length }, index) => {
      const size = found[index]?.length ?? 0;
      return kind === "0" ? size === length : size <= length;
    });
    const digits = found.toReversed().join("");
    if (!fits || found.length > Math.max(groups.length, 1) || fraction.length > scale) return undefined;
    if (digits + fraction === "" || (opening === "<") !== (after === ">")) return undefined;
    return `${(before === "-") !== (after === "-" || after === ">") ? "-" : ""}0${digits}.${fraction}0`;
  };
}

/** A number that does not fit, before or after the point, is all `#`. */
export function writeByMask(
  number: string,
  { lead, dollar, groups, point, trail, precision, scale }: NumberMask,
): string {
  const negative = number.startsWith("-");
  const width = precision - scale;
  const [whole, places] = aroundPoint(digitsOf(number));
  const fraction = places.replace(/0+$/, "");
  const fits = whole.length <= width && fraction.length <= scale;
  const padded = [...(fits ? whole.padStart(width) : "#".repeat(width))];
  const digits = groups
    .map((group) =>
      padded
        .splice(0, group.length)
        .join("")
        .replaceAll(" ", group.startsWith("0") ? "0" : " "),
    )
    .join(",")
    .replace(/(?<!\d),/g, " ");
  const signs: Record<string, string> = negative ? { S: "-", MI: "-", PR: ">" } : { S: "+", MI: " ", PR: "  " };
  const start = `${negative && trail === "PR" ? "<" : ""}${signs[lead] ?? ""}${dollar}${digits}`;
  const end = point + (fits ? fraction.padEnd(scale, "0") : "#".repeat(scale)) + (signs[trail] ?? "");
  // Signs keep next to the digits, and a point with no digits after it leaves a space.
  return (start.replace(/([-+<]+)( +)/, "$2$1") + end)
    .replace(" .", "0.")
    .replace(/\.(?![\d#])/, " ")
    .replace(trail ? /( +)([-+>])$/ : /(?!)/, "$2$1");
}
