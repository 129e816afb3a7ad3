import { unsupported } from "../../diagnostics/errors.js";
import type { SqlSettings } from "../contract.js";

/** Properties that change what a query means, each with the one value that firn follows. */
const FIXED: Record<string, string> = {
  "spark.sql.ansi.doubleQuotedIdentifiers": "false",
  "spark.sql.groupByOrdinal": "true",
  "spark.sql.orderByOrdinal": "true",
  "spark.sql.parser.escapedStringLiterals": "false",
  "spark.sql.parser.quotedRegexColumnNames": "false",
  "spark.sql.timestampType": "timestamp_ltz",
  "spark.sql.legacy.castComplexTypesToString.enabled": "false",
  "spark.sql.legacy.decimal.retainFractionDigitsOnTruncate": "false",
  "spark.sql.legacy.exponentLiteralAsDecimal.enabled": "false",
  "spark.sql.legacy.interval.enabled": "false",
  "spark.sql.legacy.parser.havingWithoutGroupByAsWhere": "false",
  "spark.sql.legacy.setopsPrecedence.enabled": "false",
  "spark.sql.legacy.statisticalAggregate": "false",
  "spark.sql.legacy.typeCoercion.datetimeToString.enabled": "false",
};

export function checkProperties({ conf }: SqlSettings): void {
  for (const [key, usual] of Object.entries(FIXED)) {
    const value = conf.get(key.toLowerCase())?.trim() ?? usual;
    if (value.toLowerCase() !== usual) throw unsupported(`${key}=${value}`, { hint: "leave this property out" });
  }
}
