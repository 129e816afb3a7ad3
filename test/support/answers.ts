import { isSafeNumber, parse } from "lossless-json";

/** A line of `firn sql --format json`, or the same from the Spark peer. */
export interface Answer {
  columns?: { name: string; type: string }[];
  rows?: unknown[][];
  error?: { code: string; message: string };
}

/** A number that a double cannot hold stays a string of its digits. */
export function parseAnswer(line: string): Answer {
  const parseNumber = (digits) => (isSafeNumber(digits) ? Number(digits) : digits);
  return parse(line, null, { parseNumber, onDuplicateKey: ({ newValue }) => newValue });
}
