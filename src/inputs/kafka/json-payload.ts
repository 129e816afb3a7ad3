import { type Field, typeName } from "../../data/types.js";
import type { Workspace } from "../../database/workspace.js";
import { quoteText, slot } from "../../dialect/duckdb-text.js";
import type { Options } from "../../plan/options.js";
import { exactRecord } from "../json/exact-numbers.js";
import { conversionOf, jsonLeaves } from "../json/values.js";
import { spellingOf } from "../text/values.js";
import type { Payload } from "./payload.js";

const TEXT = String.raw`regexp_replace(TRY(decode(value)), '^[\s\x{FEFF}]+', '')`;

/** Values are typed by the rules for JSON files. */
export function jsonPayload(columns: readonly Field[], options: Options, workspace: Workspace): Payload {
  return {
    columns,
    async decode(messages) {
      const record = await exactRecord(columns, false, workspace.database);
      const leaves = jsonLeaves(spellingOf(options, workspace.settings));
      const { helpers, values, faults } = conversionOf(columns, leaves, record);
      const misfits = faults.map(({ count, subject }) => {
        const what =
          typeof subject === "string" ? subject : `"${subject.name}" is not of type ${typeName(subject.type)}`;
        return `WHEN ${count} > 0 THEN ${quoteText(what)}`;
      });
      const parsed = `SELECT *, CASE WHEN NOT is_deep AND starts_with(text, '{') THEN TRY_CAST(text AS JSON) END AS json
        FROM (SELECT *, ${TEXT} AS text FROM ${messages})`;
      return `SELECT key, value, topic, part, position, time, time_type, headers,
          ${values.map((value, index) => `${value} AS ${slot(index)}`).join(", ")},
          CASE WHEN value IS NULL THEN NULL WHEN json IS NULL THEN if(is_deep, 'it nests too deeply', 'it is not a JSON object')
            ${misfits.join(" ")} END AS fault
        FROM (SELECT *, ${helpers.join(", ")} FROM (${parsed}))`;
    },
  };
}
