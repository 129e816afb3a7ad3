import { intervalText } from "../../data/time-text.js";
import {
  BIGINT,
  BINARY,
  DATE,
  type DataType,
  DOUBLE,
  INT,
  type IntervalUnit,
  STRING,
  TIME,
  TIMESTAMP,
  TIMESTAMP_NTZ,
} from "../../data/types.js";
import { decimalText } from "../../data/value-text.js";
import type { Interval, Value } from "../../data/values.js";
import { parseInterval } from "../../dialect/expressions/interval-text.js";
import { CALENDAR_INTERVAL } from "../../dialect/expressions/intervals.js";
import { divideHalfUp, javaFloatingText, parseDecimal, rescale } from "../../dialect/expressions/number-text.js";
import { parseDate, parseTime, parseTimestamp } from "../../dialect/expressions/time-text.js";
import type { ColumnFunction } from "../registry.js";
import { rowFunction } from "./row-function.js";

// The rare spellings and the very large numbers that sql/casts.sql and DuckDB's decimals leave over.

const FLOATING = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?(?=[df]?$)/i;
const HEXADECIMAL = /^([+-]?)0x(?=\.?[\da-f])([\da-f]*)\.?([\da-f]*)p([+-]?\d+)[df]?$/i;

function floatingDigits(given: string): string | undefined {
  const text = given.replace(/^[^!-\uffff]+|[^!-\uffff]+$/g, "");
  if (/^(?:[+-]?inf(?:inity)?|nan)$/i.test(text)) return text.replace("+", "");
  if (/^[+-]NaN$/.test(text)) return "NaN";
  const [hex, sign, whole, fraction = "", exponent] = HEXADECIMAL.exec(text) ?? [];
  if (!hex) return FLOATING.exec(text)?.[0];
  return `${sign}${Number(BigInt(`0x${whole}${fraction}`)) * 2 ** (Number(exponent) - 4 * fraction.length)}`;
}

function decimalOperation(left: string, operator: string, right: string, scale: number): bigint | undefined {
  const places = Math.max(...[left, right].map((text) => text.split(".")[1]?.length ?? 0));
  const [a = 0n, b = 0n] = [parseDecimal(left, places), parseDecimal(right, places)];
  if (operator === "+" || operator === "-") return rescale(operator === "+" ? a + b : a - b, places, scale);
  if (operator === "*") return rescale(a * b, 2 * places, scale);
  if (b === 0n) return undefined;
  if (operator === "%") return rescale(a % b, places, scale);
  return operator === "div" ? a / b : divideHalfUp(rescale(a, 0, scale), b);
}

function asText(digits: bigint | undefined, scale: number): Value {
  return digits === undefined ? null : decimalText(digits, scale);
}

function intervalType(name: string): Extract<DataType, { kind: "interval" }> {
  const [, from, , to = from] = name.split(" ") as IntervalUnit[];
  return { kind: "interval", range: from && to && { from, to } };
}

export const functions: Record<string, ColumnFunction> = {
  firn_read_floating: rowFunction([STRING], STRING, (text: string) => floatingDigits(text) ?? null),
  firn_read_decimal: rowFunction([STRING, INT], STRING, (text: string, scale: number) =>
    asText(parseDecimal(text, scale), scale),
  ),
  firn_read_date: rowFunction([STRING], DATE, (text: string) => parseDate(text) ?? null),
  firn_read_time: rowFunction([STRING], TIME, (text: string) => parseTime(text) ?? null),
  firn_read_wall_clock: rowFunction([STRING], TIMESTAMP_NTZ, (text: string) => parseTimestamp(text) ?? null),
  firn_read_timestamp: rowFunction(
    [STRING, STRING, BIGINT],
    TIMESTAMP,
    (text: string, timeZone: string, now: bigint) => parseTimestamp(text, { timeZone, now }) ?? null,
  ),
  firn_read_interval: rowFunction(
    [STRING, STRING],
    CALENDAR_INTERVAL,
    (text: string, type: string) => parseInterval(text, intervalType(type)) ?? null,
  ),
  firn_interval_text: rowFunction([CALENDAR_INTERVAL, STRING], STRING, (value: Interval, type: string) =>
    intervalText(value, intervalType(type)),
  ),
  firn_tiny_floating_text: rowFunction([DOUBLE, STRING], STRING, (value: number, type: string) =>
    javaFloatingText(value, type.toLowerCase()),
  ),
  firn_lossy_text: rowFunction([BINARY], STRING, (bytes: Uint8Array) => Buffer.from(bytes).toString()),
  firn_decimal_arithmetic: rowFunction(
    [STRING, STRING, STRING, INT],
    STRING,
    (left: string, operator: string, right: string, scale: number) =>
      asText(decimalOperation(left, operator, right, scale), scale),
  ),
};
