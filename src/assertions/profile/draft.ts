import { type Field, isIntegral, isNumeric, sameName } from "../../data/types.js";
import { typeSql } from "../../dialect/spark-text.js";
import { plainName } from "../subject.js";
import type { ColumnProfile, ProfileResult } from "./result.js";

/** Fewer rows than this say nothing of whether a column is a key. */
const FEWEST_FOR_KEY = 5;
/** A column counts as a set of codes when its values are short, and each occurs this often on average. */
const REPEATS_OF_CODE = 3;
const LONGEST_CODE = 40;

/** A manifest takes `$` for the start of a variable. */
const canBeWritten = (text: string): boolean => !text.includes("$");

function codesOf(column: ColumnProfile, rows: number): string[] | undefined {
  const { topValues = [], distinctCount, nullCount, maxLength = 0 } = column;
  const isSet = topValues.length === distinctCount && rows - nullCount >= distinctCount * REPEATS_OF_CODE;
  const codes = topValues.map(({ value }) => value).filter((value) => value !== "");
  const fits = maxLength <= LONGEST_CODE && codes.length > 0 && codes.every(canBeWritten);
  return isSet && fits ? codes.sort() : undefined;
}

function presenceTest({ missingCount }: ColumnProfile, rows: number, percent: boolean): string | undefined {
  if (missingCount === 0) return "missing_count = 0";
  // With room to spare, so that tomorrow's data need not be as good as today's.
  const cap = Math.floor((100 * missingCount) / rows / 5) * 5 + 10;
  return cap < 100 ? `missing_percentage <= ${percent ? cap : cap / 100}` : undefined;
}

function columnAssertion(column: ColumnProfile, { type }: Field, rows: number, percent: boolean): object[] {
  const { name, distinctCount, nullCount, nonFiniteCount, min, minLength, maxLength } = column;
  const isText = type.kind === "string";
  const isKey = (isText || isIntegral(type)) && distinctCount >= FEWEST_FOR_KEY && distinctCount === rows - nullCount;
  const validValues = isText ? codesOf(column, rows) : undefined;
  const hasWidth = isText && !validValues && distinctCount >= FEWEST_FOR_KEY && minLength === maxLength;
  const least = isNumeric(type) && !nonFiniteCount ? Number(min) : Number.NaN;
  const tests = [
    presenceTest(column, rows, percent),
    isKey && "duplicate_count = 0",
    least >= 0 && (least > 0 ? "min > 0" : "min >= 0"),
    hasWidth && `min_length = ${minLength}`,
    hasWidth && `max_length = ${maxLength}`,
    validValues && "invalid_count = 0",
  ].filter(Boolean);
  return tests.length > 0 ? [{ column: name, validValues, tests }] : [];
}

/** YAML for a manifest: assertions that the profiled data passes, and that similar data should. */
export async function draftAssertions(
  profile: ProfileResult,
  fields: readonly Field[],
  percent: boolean,
): Promise<string> {
  const { Document, isScalar, visit } = await import("yaml");
  const { rows, filter } = profile;
  const usable = fields.filter(
    ({ name }) =>
      name !== "" && name === name.trim() && fields.filter((other) => sameName(other.name, name)).length === 1,
  );
  const declared = usable.map(({ name, type }) => `${plainName(name).text} ${typeSql(type).text}`).filter(canBeWritten);
  const perColumn = fields.flatMap((field, index) =>
    usable.includes(field) && canBeWritten(field.name)
      ? columnAssertion(profile.columns[index] as ColumnProfile, field, rows, percent)
      : [],
  );
  const measured = rows > 0 ? [{ tests: ["row_count > 0"] }, ...perColumn] : [];
  const document = new Document({
    assertions: [
      ...(declared.length > 0 ? [{ schema: declared.join(", ") }] : []),
      ...measured.map((assertion) => ({ ...assertion, filter: filter?.replaceAll("${", () => "$${") })),
    ],
  });
  visit(document, {
    Seq(_, list) {
      list.flow = list.items.every(isScalar);
    },
  });
  return document.toString({ flowCollectionPadding: false, lineWidth: 100 });
}
