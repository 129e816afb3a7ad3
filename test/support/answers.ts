import { parse } from "lossless-json";

/** A line of `firn sql --format json`, or the same from the Spark peer. */
export interface Answer {
  columns?: { name: string; type: string }[];
  rows?: unknown[][];
  error?: { code: string; message: string };
}

/** A number that a double cannot hold stays a string of its digits. */
export function parseAnswer(line: string): Answer {
  const significant = (text) => text.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "");
  const parseNumber = (text) => (significant(String(Number(text))) === significant(text) ? Number(text) : text);
  return parse(line, null, { parseNumber, onDuplicateKey: ({ newValue }) => newValue });
}
