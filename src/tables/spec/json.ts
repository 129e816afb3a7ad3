import { parse, stringify } from "lossless-json";

function exactNumber(text: string): number | bigint {
  const number = Number(text);
  return Number.isSafeInteger(number) || !/^-?\d+$/.test(text) ? number : BigInt(text);
}

/** Integers that a double cannot hold come back as `bigint`. */
export function parseJson(text: string): unknown {
  return parse(text, null, exactNumber);
}

/** A `bigint` is written as a bare integer, the only form that Java accepts. */
export function printJson(value: unknown): string {
  return stringify(value) ?? "null";
}
