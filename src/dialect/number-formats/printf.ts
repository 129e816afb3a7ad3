import { invalid, unsupported } from "../../diagnostics/errors.js";
import { aroundPoint, digitsOf, grouped, rounded } from "./digits.js";

/** One `%…` of `java.util.Formatter`. */
export interface Specifier {
  readonly text: string;
  /** From zero. */
  readonly argument: number;
  readonly flags: string;
  readonly width: number;
  readonly precision?: number;
  readonly conversion: string;
}

/** The flags that firn knows for each conversion, with `.` if it takes a precision. */
const ALLOWED: Readonly<Record<string, string>> = {
  s: "-.",
  b: "-.",
  d: "-+ 0,(",
  x: "-0",
  o: "-0",
  f: "-+ 0,(.",
  e: "-+ 0(.",
};

export function parsePrintf(format: string): (string | Specifier)[] {
  let [next, last] = [0, -1];
  const pieces = format.matchAll(/[^%]+|%(?:(\d+)\$)?([-#+ 0,(<]*)(\d+)?(?:\.(\d+))?(.?)/gs);
  return [...pieces].map(([text, position, written = "", width, precision, conversion = ""]) => {
    if (!text.startsWith("%")) return text;
    if (text === "%%" || text === "%n") return text === "%%" ? "%" : "\n";
    const flags = written.replace("<", "");
    const allowed = /[DOF]/.test(conversion) ? undefined : ALLOWED[conversion.toLowerCase()];
    if (!allowed || [...flags, ...(precision ? "." : "")].some((flag) => !allowed.includes(flag))) {
      throw unsupported(`${text} in the format "${format}"`, { hint: "use %s, %d, %f, %e, %x, %o, %b, %n or %%" });
    }
    last = flags !== written ? last : position ? Number(position) - 1 : next++;
    if (last < 0 || (/[-0]/.test(flags) && !width) || /-.*0|0.*-|\+.* | .*\+|(.).*\1/.test(flags)) {
      throw invalid("bad-pattern", `${text} in the format "${format}" is not valid`);
    }
    const places = precision ? Number(precision) : undefined;
    return { text, argument: last, flags, width: Number(width ?? 0), precision: places, conversion };
  });
}

function scientific(value: number, places: number): string {
  const [mantissa = "", power] = (value === Number.MIN_VALUE ? "4.9e-324" : value.toExponential()).split("e");
  const { units } = rounded(digitsOf(mantissa), places, "up");
  const digits = String(units).padEnd(places + 1, "0");
  const exponent = Number(power) + digits.length - places - 1;
  const fraction = places > 0 ? `.${digits.slice(1, places + 1)}` : "";
  return `${digits[0]}${fraction}e${exponent < 0 ? "-" : "+"}${String(Math.abs(exponent)).padStart(2, "0")}`;
}

function magnitude(value: bigint | number, { conversion, flags, precision = 6 }: Specifier): string {
  if (typeof value === "number" && !Number.isFinite(value)) return "Infinity";
  if (/[xo]/i.test(conversion)) return value.toString(conversion === "o" ? 8 : 16);
  if (/e/i.test(conversion)) return scientific(Number(value), precision);
  const [whole, fraction] = aroundPoint(rounded(digitsOf(String(value)), conversion === "d" ? 0 : precision, "up"));
  return grouped(whole || "0", flags.includes(",") ? 3 : 0) + (fraction && `.${fraction}`);
}

function signed(value: bigint | number, specifier: Specifier): string {
  if (Number.isNaN(value)) return "NaN";
  const { flags, width } = specifier;
  const negative = value < 0 || Object.is(value, -0);
  const [before = "", after = ""] = negative ? (flags.includes("(") ? "()" : "-") : (/[+ ]/.exec(flags)?.[0] ?? "");
  const digits = magnitude(value, specifier);
  const zeros = flags.includes("0") && digits !== "Infinity";
  return before + digits.padStart(zeros ? width - before.length - after.length : 0, "0") + after;
}

/** A string is taken as already converted, and is only cut and padded. */
export function writeSpecifier(value: string | bigint | number, specifier: Specifier): string {
  const { flags, width, precision, conversion } = specifier;
  const text = typeof value === "string" ? value.slice(0, precision) : signed(value, specifier);
  const cased = /[A-Z]/.test(conversion) ? text.toUpperCase() : text;
  return flags.includes("-") ? cased.padEnd(width) : cased.padStart(width);
}
