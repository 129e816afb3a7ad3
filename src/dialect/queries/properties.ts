import { unsupported } from "../../diagnostics/errors.js";
import type { SqlSettings } from "../contract.js";
import type { Property } from "../settings.js";

const FLAG = ["true", "false"];

function each(values: string[], names: string): [string, { name: string; values: string[] }][] {
  return names.split(/\s+/).map((name) => [`spark.sql.${name.toLowerCase()}`, { name: `spark.sql.${name}`, values }]);
}

/**
 * The properties that change an answer, with the values that firn follows. The rest tune Spark's speed, or turn one of
 * its errors into an answer: there firn's error says so itself.
 */
const FOLLOWED = new Map([
  ...each(
    ["false"],
    `caseSensitive ansi.doubleQuotedIdentifiers ansi.relationPrecedence parser.escapedStringLiterals
    parser.quotedRegexColumnNames function.concatBinaryAsString function.eltOutputAsString preserveCharVarcharTypeInfo
    stableDerivedColumnAlias.enabled parquet.binaryAsString parquet.int96TimestampConversion
    parquet.fieldId.read.enabled legacy.allowNegativeScaleOfDecimal legacy.allowNullComparisonResultInArraySort
    legacy.castComplexTypesToString.enabled legacy.createEmptyCollectionUsingStringType
    legacy.decimal.retainFractionDigitsOnTruncate legacy.disableMapKeyNormalization
    legacy.exponentLiteralAsDecimal.enabled legacy.fromDayTimeString.enabled legacy.groupingIdWithAppendedUserGroupBy
    legacy.integerGroupingId legacy.interval.enabled legacy.lpadRpadAlwaysReturnString
    legacy.nullValueWrittenAsQuotedEmptyStringCsv legacy.parquet.nanosAsLong legacy.parser.havingWithoutGroupByAsWhere
    legacy.percentileDiscCalculation legacy.scalarSubqueryCountBugBehavior legacy.setopsPrecedence.enabled
    legacy.statisticalAggregate legacy.truncateForEmptyRegexSplit legacy.typeCoercion.datetimeToString.enabled
    legacy.codingErrorAction legacy.consecutiveStringLiterals.enabled legacy.csv.enableDateTimeParsingFallback
    legacy.json.enableDateTimeParsingFallback legacy.json.allowEmptyString.enabled`,
  ),
  ...each(
    ["true"],
    `groupByOrdinal orderByOrdinal variable.substitute icu.caseMappings.enabled json.enablePartialResults
    parquet.int96AsTimestamp parquet.inferTimestampNTZ.enabled legacy.compareDateTimestampInTimestamp
    legacy.followThreeValuedLogicInArrayExists legacy.literal.pickMinimumPrecision`,
  ),
  ...each(
    FLAG,
    `decimalOperations.allowPrecisionLoss chunkBase64String.enabled jsonGenerator.ignoreNullFields legacy.sizeOfNull
    legacy.negativeIndexInArrayInsert sources.partitionColumnTypeInference.enabled`,
  ),
  ...each(["timestamp_ltz"], "timestampType"),
  ...each(["exception", "last_win"], "mapKeyDedupPolicy"),
  ...each(["corrected", "exception"], "legacy.ctePrecedencePolicy"),
]);

export function checkProperty({ key, value, at }: Property): void {
  const { name, values } = FOLLOWED.get(key.toLowerCase()) ?? {};
  if (!values || values.includes(value.trim().toLowerCase())) return;
  throw unsupported(`${name}=${value}`, { at, hint: `leave this property out, or set it to ${values.join(" or ")}` });
}

export function checkProperties({ conf }: SqlSettings): void {
  for (const [key, value] of conf) checkProperty({ key, value });
}
