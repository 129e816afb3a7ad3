// Values whose types are known only at run time, as procedures pass them from step to step.

export type LooseRecord = Readonly<Record<string, unknown>>;

/** A number that is no integer by type, with the text that shows so: `1.0` is not `1` in a path or in SQL. */
export class Fraction {
  constructor(
    readonly text: string,
    readonly type: "float" | "double" | "decimal",
  ) {}

  toString(): string {
    return this.text;
  }
}

/** A plain object, also one that a script made in a context of its own. */
export function isRecord(value: unknown): value is LooseRecord {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function isAbsent(value: unknown): value is null | undefined {
  return value === undefined || value === null;
}

export function isScalar(value: unknown): boolean {
  return value instanceof Fraction || ["string", "number", "bigint", "boolean"].includes(typeof value);
}

/** A copy for users' code, in which numbers are JavaScript's own wherever that loses no digit of an integer. */
export function plainValue(value: unknown, copies = new Map<unknown, unknown>()): unknown {
  if (value instanceof Fraction) return value.type === "decimal" ? value.text : Number(value.text);
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (!Array.isArray(value) && !isRecord(value)) return value;
  if (copies.has(value)) return copies.get(value);
  const copy = Array.isArray(value) ? [] : {};
  copies.set(value, copy);
  for (const [key, item] of Object.entries(value)) {
    const property = { value: plainValue(item, copies), enumerable: true, writable: true, configurable: true };
    Object.defineProperty(copy, key, property);
  }
  return copy;
}

/** What users' code made of `plainValue(original)`, in which each number that it left alone has its type again. */
export function withExactNumbers(made: unknown, original: unknown, seen = new Set<unknown>()): unknown {
  if (isScalar(original)) return Object.is(made, plainValue(original)) ? original : made;
  if (seen.has(made)) return made;
  const inner = (item: unknown, before: unknown): unknown => withExactNumbers(item, before, new Set(seen).add(made));
  if (Array.isArray(made) && Array.isArray(original)) return made.map((item, at) => inner(item, original[at]));
  if (!isRecord(made) || !isRecord(original)) return made;
  return Object.fromEntries(Object.entries(made).map(([key, item]) => [key, inner(item, original[key])]));
}

/** Compact JSON, with every digit of each number. */
export function looseJson(value: unknown): string {
  if (value instanceof Fraction || typeof value === "bigint") return String(value);
  if (Array.isArray(value)) return `[${Array.from(value, looseJson)}]`;
  if (!isRecord(value)) return JSON.stringify(value) ?? "null";
  const present = Object.entries(value).filter(([, item]) => item !== undefined);
  return `{${present.map(([key, item]) => `${JSON.stringify(key)}:${looseJson(item)}`)}}`;
}

/** What kind of value it is, for a message that must not show the value. */
export function kindOf(value: unknown): string {
  if (isAbsent(value)) return "nothing";
  if (typeof value === "string") return "text";
  if (typeof value === "boolean") return String(value);
  if (isScalar(value)) return "a number";
  if (Array.isArray(value)) return "a list";
  return isRecord(value) ? "a map" : `a ${value.constructor.name}`;
}
