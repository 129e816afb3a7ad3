// Spark's decimal quotients keep six digits after the point, where DuckDB gives doubles.
const [ABSOLUTE, RELATIVE] = [1e-6, 1e-12];
const isNumber = (value) => /^-?\d+(\.\d+)?(e[-+]?\d+)?$/i.test(value);

/** Where two nested lists of values first differ, or undefined. Numbers may come as text. */
export function difference(one, other, place = "") {
  const differs = (a, b) => `${JSON.stringify(a)} against ${JSON.stringify(b)}${place && ` at ${place}`}`;
  if (Array.isArray(one) && Array.isArray(other)) {
    if (one.length !== other.length) return differs(`${one.length} items`, `${other.length} items`);
    return one.map((item, index) => difference(item, other[index], `${place}[${index}]`)).find(Boolean);
  }
  const slack =
    Number.isInteger(Number(one)) && Number.isInteger(Number(other)) ? 0 : ABSOLUTE + RELATIVE * Math.abs(one);
  const isSame = isNumber(one) && isNumber(other) ? Math.abs(one - other) <= slack : one === other;
  return isSame ? undefined : differs(one, other);
}
