import { decimalText } from "../../data/value-text.js";
/** As Java's `BigDecimal.toString`, which turns to an exponent below 0.000001. */
export function javaDecimalText(unscaled: bigint, scale: number): string {
  const digits = String(unscaled).replace("-", "");
  const exponent = digits.length - 1 - scale;
  return exponent >= -6 ? decimalText(unscaled, scale) : `${decimalText(unscaled, digits.length - 1)}E${exponent}`;
}

function shortestFloat(value: number): number {
  for (let digits = 1; digits < 9; digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) return candidate;
  }
  return Number(value.toPrecision(9));
}

/** Java shows at least two digits, so where one would do it takes the nearest two: 4.9E-324, not 5.0E-324. */
function scientific(short: number, exact: number): string {
  return short.toExponential().includes(".") ? short.toExponential() : exact.toExponential(1);
}

/** As Java's `Double.toString` or `Float.toString`. */
export function javaFloatingText(value: number, kind: string): string {
  if (!Number.isFinite(value)) return String(value);
  if (value === 0) return Object.is(value, -0) ? "-0.0" : "0.0";
  const short = kind === "float" ? shortestFloat(value) : value;
  const plain = Math.abs(short) >= 1e-3 && Math.abs(short) < 1e7;
  const [digits = "", exponent] = (plain ? String(short) : scientific(short, value)).split("e");
  return `${digits}${digits.includes(".") ? "" : ".0"}${exponent ? `E${Number(exponent)}` : ""}`;
}

/** The quotient, with halves rounded away from zero. */
export function divideHalfUp(dividend: bigint, divisor: bigint): bigint {
  const [a, b] = [dividend < 0n ? -dividend : dividend, divisor < 0n ? -divisor : divisor];
  const quotient = (2n * a + b) / (2n * b);
  return dividend < 0n === divisor < 0n ? quotient : -quotient;
}

export function rescale(unscaled: bigint, from: number, to: number): bigint {
  return to >= from ? unscaled * 10n ** BigInt(to - from) : divideHalfUp(unscaled, 10n ** BigInt(from - to));
}

/** Without the white space and control characters that Spark ignores around a value. */
export function trimmed(text: string): string {
  return text.replace(/^[^!-~\u0080-\uffff]+|[^!-~\u0080-\uffff]+$/g, "");
}

/** Java reads the digits of any script. Unicode lays each set of them out from 0 to 9. */
function asciiDigits(text: string): string {
  return text.replace(/(?!\d)(?=[^\u{10000}-\u{10ffff}])\p{Nd}/gu, (digit) => {
    let place = 0;
    while (/\p{Nd}/u.test(String.fromCharCode(digit.charCodeAt(0) - place - 1))) place++;
    return String(place % 10);
  });
}

/** A number in Java's syntax, unscaled at `scale`. Undefined if it is none, or far too large for any decimal. */
export function parseDecimal(text: string, scale: number): bigint | undefined {
  const [, sign, whole = "", fraction = "", exponent = "0"] =
    /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,9}))?$/i.exec(asciiDigits(trimmed(text))) ?? [];
  if (!whole && !fraction) return undefined;
  const own = fraction.length - Number(exponent);
  if (own < -38) return undefined;
  return own - scale > text.length ? 0n : rescale(BigInt(`${sign}${whole}${fraction}`), own, scale);
}
