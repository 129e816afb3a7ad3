/**
 * Whether a double can stand for a number as it is written, in SQL and in JavaScript.
 *
 * - It *prints back* if the double's shortest form has the same digits. Then nothing is lost.
 * - It is *rendered* if the double, printed with as many digits, gives them: 0.1 is written `0.10000000000000001` by C
 *   and `1.000000000000000056e-01` by NumPy. But an amount such as 123456789012345.59 can be rendered too, and would
 *   come out as …45.6. So only an exponent in its column shows that the writer had doubles.
 */

/** Every number with no more digits prints back. */
export const SAFE_DIGITS = 15;

const digitsSql = (number: string): string =>
  `replace(trim(split_part(lower(${number}), 'e', 1), E' \\t\\r\\n\\f-0.'), '.', '')`;

export function printsBackSql(number: string): string {
  const double = `TRY_CAST(${number} AS DOUBLE)`;
  return `(${digitsSql(`${double}::VARCHAR`)} IS NOT DISTINCT FROM ${digitsSql(number)})`;
}

export function isRenderedSql(number: string): string {
  const format = `'%.' || least(greatest(length(${digitsSql(number)}) - 1, 0), 99) || 'e'`;
  return `(${digitsSql(`printf(${format}, TRY_CAST(${number} AS DOUBLE))`)} IS NOT DISTINCT FROM ${digitsSql(number)})`;
}

const digitsOf = (number: string): string => number.replace(/e.*|[-.]/gi, "").replace(/^0+|0+$/g, "");

export function printsBack(number: string): boolean {
  return digitsOf(String(Number(number))) === digitsOf(number);
}

export function isRendered(number: string): boolean {
  const digits = digitsOf(number);
  return digitsOf(Number(number).toPrecision(Math.min(Math.max(digits.length, 1), 100))) === digits;
}
