import { unsupported } from "../../diagnostics/errors.js";
import { aroundPoint, digitsOf, grouped, rounded, type Tie } from "./digits.js";

/** A pattern of `java.text.DecimalFormat`, such as `$#,##0.00`. */
export interface DecimalFormat {
  readonly prefix: string;
  readonly suffix: string;
  readonly groupSize: number;
  readonly fewestWhole: number;
  readonly fewestPlaces: number;
  readonly mostPlaces: number;
}

export function parseDecimalFormat(pattern: string): DecimalFormat {
  const [, prefix = "", whole = "", fraction = "", suffix = ""] =
    /^([^#0,.;'¤‰%-]*)([#,]*[0,]*)(?:\.(?=[0#])(0*#*))?([^#0,.;'¤‰E-]*)$/.exec(pattern || "#,##0") ?? [];
  if (whole + fraction === "" || whole.endsWith(",") || /%.*%/.test(suffix)) {
    throw unsupported(`the number format "${pattern}"`, { hint: "use #, 0, commas and a point, as in $#,##0.00" });
  }
  const zeros = (text: string): number => text.split("0").length - 1;
  // A pattern with a point and no 0 keeps one digit next to the point.
  const bare = fraction !== "" && !/0/.test(whole + fraction);
  return {
    prefix,
    suffix,
    groupSize: /,([#0]*)$/.exec(whole)?.[1]?.length ?? 0,
    fewestWhole: zeros(whole) + Number(bare && whole !== ""),
    fewestPlaces: zeros(fraction) + Number(bare && whole === ""),
    mostPlaces: fraction.length,
  };
}

/** A double that prints as a tie is rounded by the side of it on which its exact value lies. */
function tieOf(value: number): Tie {
  const [shown, exact] = [digitsOf(value.toExponential()), digitsOf(value.toExponential(100))];
  const { units } = rounded(shown, exact.scale, "even");
  return units === exact.units ? "even" : units < exact.units ? "up" : "down";
}

/** `number` is a double, or the text of an exact number. */
export function writeDecimal(number: number | string, format: DecimalFormat): string {
  const { prefix, suffix, groupSize, fewestWhole, fewestPlaces, mostPlaces } = format;
  if (Number.isNaN(number)) return "NaN";
  const sign = String(number).startsWith("-") || Object.is(number, -0) ? "-" : "";
  const percent = suffix.includes("%");
  const value = typeof number === "string" ? `${number}e${percent ? 2 : 0}` : number * (percent ? 100 : 1);
  if (typeof value === "number" && !Number.isFinite(value)) return `${sign}${prefix}∞${suffix}`;
  const tie = typeof value === "number" ? tieOf(value) : "even";
  const [whole, places] = aroundPoint(rounded(digitsOf(String(value)), mostPlaces, tie));
  const fraction = places.replace(/0+$/, "").padEnd(fewestPlaces, "0");
  const digits = grouped(whole.padStart(fewestWhole, "0"), groupSize) + (fraction && `.${fraction}`);
  return sign + prefix + (digits || "0") + suffix;
}
