import type { ColumnTest, Comparison, Literal } from "../../data/predicate.js";
import { type DataType, isIntegral } from "../../data/types.js";
import type { Scalar } from "../../data/values.js";
import type { PartitionSlot } from "../spec/partitions.js";
import { dataTypeOf, findField, type PrimitiveType, type Schema } from "../spec/schema.js";
import { compareValues, floorDivide } from "../spec/values.js";

type Operator = Exclude<Comparison, "=" | "!="> | "in" | "not-in" | "is-null" | "not-null" | "starts" | "not-starts";

/** A test of one primitive field, with values of the field's own type. Null passes only `is-null`. */
export interface Test {
  readonly operator: Operator;
  readonly values: readonly Scalar[];
}

export interface FieldTest extends Test {
  readonly fieldId: number;
  readonly type: PrimitiveType;
}

/** What a set of values may hold. Bounds are those of the values that are neither null nor NaN. */
export interface Range {
  readonly mayBeNull: boolean;
  readonly mayBeNan: boolean;
  readonly mayBeOrdinary: boolean;
  readonly lower?: Scalar;
  readonly upper?: Scalar;
}

const OPPOSITES: readonly [Operator, Operator][] = [
  ["<", ">="],
  [">", "<="],
  ["in", "not-in"],
  ["is-null", "not-null"],
  ["starts", "not-starts"],
];

/** The test that every other value passes, null aside. */
export function opposite<T extends Test>(test: T): T {
  const operator = OPPOSITES.find((pair) => pair.includes(test.operator))?.find((other) => other !== test.operator);
  return { ...test, operator };
}

function scaleOf(type: DataType): number | undefined {
  return type.kind === "decimal" ? type.scale : isIntegral(type) ? 0 : undefined;
}

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/** The greatest value of `type` that is not above the literal. Undefined if the two cannot be compared. */
function floorIn(type: PrimitiveType, literal: Literal): { value: Scalar; exact: boolean } | undefined {
  const target = dataTypeOf(type);
  const [from, to] = [scaleOf(literal.type), scaleOf(target)];
  if (from === undefined || to === undefined) {
    const fits = literal.type.kind === target.kind && (type !== "uuid" || UUID.test(String(literal.value)));
    return fits ? { value: literal.value, exact: true } : undefined;
  }
  const [scaled, unit] = [BigInt(literal.value as bigint) * 10n ** BigInt(to), 10n ** BigInt(from)];
  const floor = floorDivide(scaled, unit);
  return { value: type === "int" ? Number(floor) : floor, exact: scaled % unit === 0n };
}

function typed(test: ColumnTest, type: PrimitiveType): Test | undefined {
  if (!("value" in test || "values" in test)) return { operator: test.kind, values: [] };
  const floors = ("values" in test ? test.values : [test.value]).map((literal) => floorIn(type, literal));
  if (!floors.every((floor) => floor !== undefined)) return undefined;
  const values = floors.filter(({ exact }) => exact).map(({ value }) => value);
  if (test.kind === "starts-with") return type === "string" ? { operator: "starts", values } : undefined;
  if (test.kind === "in" || test.operator === "=") return { operator: "in", values: values.sort(compareValues) };
  if (test.operator === "!=") return { operator: "not-in", values };
  if (values.length > 0) return { operator: test.operator, values };
  return { operator: test.operator.startsWith("<") ? "<=" : ">", values: floors.map(({ value }) => value) };
}

/** Undefined when metadata can say nothing about the test. */
export function bindTest(test: ColumnTest, schema: Schema): FieldTest | undefined {
  const field = findField(schema, test.column);
  if (typeof field?.type !== "string") return undefined;
  const bound = typed(test, field.type);
  return bound && { ...bound, fieldId: field.id, type: field.type };
}

/** The first of the ascending `values` that is not below `lower`. */
function firstFrom(values: readonly Scalar[], lower: Scalar | undefined): Scalar | undefined {
  let [start, end] = [0, lower === undefined ? 0 : values.length];
  while (start < end) {
    const middle = (start + end) >> 1;
    if (compareValues(values[middle] as Scalar, lower as Scalar) < 0) start = middle + 1;
    else end = middle;
  }
  return values[start];
}

function mayPassBetween({ operator, values }: Test, lower: Scalar | undefined, upper: Scalar | undefined): boolean {
  const value = operator === "in" ? firstFrom(values, lower) : values[0];
  if (value === undefined) return operator !== "in";
  const fromLower = lower === undefined ? -1 : compareValues(lower, value);
  const fromUpper = upper === undefined ? 1 : compareValues(upper, value);
  const starts = (bound: Scalar | undefined): boolean => typeof bound === "string" && bound.startsWith(String(value));
  switch (operator) {
    case "<":
      return fromLower < 0;
    case "<=":
      return fromLower <= 0;
    case ">":
      return fromUpper > 0;
    case ">=":
    case "in":
      return fromUpper >= 0;
    case "not-in":
      return !values.some((one) => [lower, upper].every((end) => end !== undefined && compareValues(end, one) === 0));
    case "starts":
      return fromUpper >= 0 && (fromLower <= 0 || starts(lower));
    default:
      return !(starts(lower) && starts(upper));
  }
}

export function mayPass(test: Test, range: Range): boolean {
  if (test.operator === "is-null") return range.mayBeNull;
  return (
    (range.mayBeOrdinary && mayPassBetween(test, range.lower, range.upper)) ||
    (range.mayBeNan && mayPassBetween(test, Number.NaN, Number.NaN))
  );
}

/** The next value up or down, for types that count; else the value itself. */
function stepped(value: Scalar, step: 1 | -1): Scalar {
  return typeof value === "bigint" ? value + BigInt(step) : typeof value === "number" ? value + step : value;
}

/** A test that the partition value of every row that passes `test` passes. Undefined if there is none. */
export function projected(test: FieldTest, { field, derived }: PartitionSlot): Test | undefined {
  if (derived?.source.field.id !== test.fieldId || field.transform === "void") return undefined;
  const { operator, values } = test;
  if (field.transform === "identity" || operator === "is-null" || operator === "not-null") return test;
  const { transform, sourceType } = derived;
  // Java's time transforms have been off by one, in both directions, before 1970.
  const isCalendar = !field.transform.includes("[");
  const around = (value: Scalar, step: 1 | -1): Scalar => {
    const result = transform.apply(value, sourceType) as Scalar;
    return isCalendar && Number(result) < 0 ? stepped(result, step) : result;
  };
  if (operator === "in") {
    const results = values.flatMap((value) => [
      around(value, -1),
      transform.apply(value, sourceType) as Scalar,
      around(value, 1),
    ]);
    return { operator, values: results.sort(compareValues) };
  }
  if (!transform.keepsOrder || operator === "not-in" || operator === "not-starts") return undefined;
  if (operator === "starts") return { operator, values: values.map((value) => around(value, 1)) };
  const step = operator.startsWith("<") ? 1 : -1;
  const inclusive = values.map((value) => (operator.endsWith("=") ? value : stepped(value, step === 1 ? -1 : 1)));
  return { operator: step === 1 ? "<=" : ">=", values: inclusive.map((value) => around(value, step)) };
}
