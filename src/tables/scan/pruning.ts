import type { ColumnTest, Predicate } from "../../data/predicate.js";
import type { Scalar } from "../../data/values.js";
import { type DataFile, groupBy, type ManifestFile, metricOf, type PartitionSummary } from "../spec/manifests.js";
import type { TableMetadata } from "../spec/metadata.js";
import { partitionKey, slotsOf } from "../spec/partitions.js";
import type { PrimitiveType, Schema } from "../spec/schema.js";
import { decodeValue } from "../spec/values.js";
import { bindTest, type FieldTest, mayPass, opposite, projected, type Range, type Test } from "./column-tests.js";

/** What metadata alone says of a filter. Each `may…` errs towards true, and `allMatch` towards false. */
export interface Pruner {
  manifestMayMatch(manifest: ManifestFile): boolean;
  /** By its partition alone, which is all that holds for a delete file. */
  partitionMayMatch(file: DataFile): boolean;
  mayMatch(file: DataFile): boolean;
  /** Every row of the data file meets the filter. */
  allMatch(file: DataFile): boolean;
}

const ANYTHING: Range = { mayBeNull: true, mayBeNan: false, mayBeOrdinary: true };

function isFloating(type: PrimitiveType): boolean {
  return type === "float" || type === "double";
}

function boundsOf(type: PrimitiveType, lower?: Uint8Array, upper?: Uint8Array): Pick<Range, "lower" | "upper"> {
  // Java has ordered uuids as signed numbers, and old writers let a NaN spoil the bounds.
  if (type === "uuid") return {};
  try {
    const bounds = { lower: lower && decodeValue(type, lower), upper: upper && decodeValue(type, upper) };
    // Text that was cut inside a character no longer compares as its bytes did.
    const isSpoilt = (bound: Scalar | undefined): boolean =>
      Number.isNaN(bound) || (typeof bound === "string" && bound.includes("\ufffd"));
    return isSpoilt(bounds.lower) || isSpoilt(bounds.upper) ? {} : bounds;
  } catch {
    return {};
  }
}

function columnRange(file: DataFile, { fieldId, type }: FieldTest): Range {
  const nulls = metricOf(file.nullCounts, fieldId);
  const nans = isFloating(type) ? metricOf(file.nanCounts, fieldId) : 0;
  const values = metricOf(file.valueCounts, fieldId);
  const others = (values ?? Infinity) - (nulls ?? 0);
  return {
    // Java's counts for a float inside a struct can leave out the rows in which the struct itself is null.
    mayBeNull: nulls !== 0 || (values ?? Infinity) < file.recordCount,
    mayBeNan: nans !== 0 && others > 0,
    mayBeOrdinary: others > (nans ?? 0),
    ...boundsOf(type, metricOf(file.lowerBounds, fieldId), metricOf(file.upperBounds, fieldId)),
  };
}

function summaryRange(type: PrimitiveType, summary: PartitionSummary | undefined): Range {
  if (!summary) return { ...ANYTHING, mayBeNan: isFloating(type) };
  const { containsNull, containsNan, lowerBound, upperBound } = summary;
  return {
    mayBeNull: containsNull,
    mayBeNan: isFloating(type) && containsNan !== false,
    // Absent bounds should mean that all values are null or NaN, but not every writer gives bounds.
    mayBeOrdinary: true,
    ...boundsOf(type, lowerBound, upperBound),
  };
}

function valueRange(value: Scalar | null): Range {
  if (value === null) return { mayBeNull: true, mayBeNan: false, mayBeOrdinary: false };
  const isNan = Number.isNaN(value);
  return { mayBeNull: false, mayBeNan: isNan, mayBeOrdinary: !isNan, lower: value, upper: value };
}

type Check<T> = (subject: T) => boolean;

function compile<T>(filter: Predicate, leaf: (test: ColumnTest) => Check<T>): Check<T> {
  if ("column" in filter) return leaf(filter);
  if (!("operands" in filter)) return () => filter.kind === "true";
  const checks = filter.operands.map((operand) => compile(operand, leaf));
  const quantifier = filter.kind === "and" ? "every" : "some";
  return (subject) => checks[quantifier]((check) => check(subject));
}

/** `filter` names the columns of `schema`. Each manifest and file is judged by its own partition spec. */
export function pruner(metadata: TableMetadata, schema: Schema, filter: Predicate): Pruner {
  const inPartition = <T extends { specId: number }>(
    test: FieldTest,
    rangeAt: (subject: T, index: number, type: PrimitiveType) => Range,
  ): Check<T> => {
    const bySpec = new Map<number, { test: Test | undefined; type: PrimitiveType }[]>();
    return (subject) => {
      const tests =
        bySpec.get(subject.specId) ??
        slotsOf(metadata, subject.specId).map((slot) => ({ test: projected(test, slot), type: slot.type }));
      bySpec.set(subject.specId, tests);
      return tests.every(({ test, type }, index) => !test || mayPass(test, rangeAt(subject, index, type)));
    };
  };
  const inTuple = (test: FieldTest): Check<DataFile> =>
    inPartition(test, (file: DataFile, index) => valueRange(file.partition[index] ?? null));
  const inFile = (test: FieldTest): Check<DataFile> => {
    const partitionMayPass = inTuple(test);
    return (file) => partitionMayPass(file) && mayPass(test, columnRange(file, test));
  };
  const inEveryRow = (test: FieldTest): Check<DataFile> => {
    const ofNulls = test.operator === "is-null" ? [] : [inFile({ ...test, operator: "is-null", values: [] })];
    const failures = [inFile(opposite(test)), ...ofNulls];
    return (file) => !failures.some((mayFail) => mayFail(file));
  };
  const check = <T>(ifUnknown: boolean, leaf: (test: FieldTest) => Check<T>): Check<T> =>
    compile(filter, (test) => {
      const bound = bindTest(test, schema);
      return bound ? leaf(bound) : () => ifUnknown;
    });
  return {
    manifestMayMatch: check(true, (test) =>
      inPartition(test, (manifest: ManifestFile, index, type) => summaryRange(type, manifest.partitions?.[index])),
    ),
    partitionMayMatch: check(true, inTuple),
    mayMatch: check(true, inFile),
    allMatch: check(false, inEveryRow),
  };
}

/** Whether a manifest may hold a file in one of the partitions of `files`. */
export function partitionsPruner(metadata: TableMetadata, files: readonly DataFile[]): Check<ManifestFile> {
  const distinct = new Map(files.map((file) => [partitionKey(file), file]));
  const bySpec = groupBy(distinct.values(), (file) => file.specId);
  return (manifest) => {
    const candidates = bySpec.get(manifest.specId);
    if (!candidates) return false;
    const ranges = slotsOf(metadata, manifest.specId).map(({ type }, at) =>
      summaryRange(type, manifest.partitions?.[at]),
    );
    return candidates.some(({ partition }) =>
      ranges.every((range, index) => {
        const value = partition[index] ?? null;
        return value === null ? range.mayBeNull : mayPass({ operator: "in", values: [value] }, range);
      }),
    );
  };
}
