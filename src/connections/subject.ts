import type { Place } from "../depots/place.js";
import { invalid } from "../diagnostics/errors.js";
import type { Problems } from "../diagnostics/problems.js";
import { type OptionRules, optionErrors } from "../plan/option-rules.js";
import { findOption, type Option, type Options } from "../plan/options.js";
import { settingsOf } from "./server.js";
import { isTlsKey } from "./tls.js";

export interface TableName {
  readonly schema?: string;
  readonly name: string;
  /** What the name means to a server that folds unquoted names to lower case. */
  readonly folded: { readonly schema?: string; readonly name: string };
}

/** A table, or the user's own SQL as it stands after FROM. */
export type Subject = { readonly table: TableName } | { readonly from: string };

const PART = '"(?:[^"]|"")+"|`(?:[^`]|``)+`|[^."`]+';

function tableNamed({ key, value, at }: Option, collection?: string): TableName {
  const [, first, last] = new RegExp(`^(?:(${PART})\\.)?(${PART})$`).exec(value.trim()) ?? [];
  if (!last) throw invalid("bad-option", `${key} must be TABLE or SCHEMA.TABLE, not "${value}"`, { at });
  const unquoted = (part: string): string | undefined =>
    /^["`]/.test(part) ? part.slice(1, -1).replaceAll(part.charAt(0).repeat(2), part.charAt(0)) : undefined;
  const exact = (part: string): string => unquoted(part) ?? part;
  const folded = (part: string): string => unquoted(part) ?? lower(part);
  return {
    schema: first ? exact(first) : collection,
    name: exact(last),
    folded: { schema: first ? folded(first) : collection && lower(collection), name: folded(last) },
  };
}

function lower(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

export function subjectOf(place: Place, options: Options): Subject {
  const settings = settingsOf(place, options);
  const [query, table] = [findOption(settings, "query"), findOption(settings, "dbtable", "table")];
  if (query && table) throw invalid("conflicting-keys", `give "query" or "${table.key}", not both`, { at: query.at });
  if (query) return { from: `(${query.value.replace(/[\s;]+$/, "")}\n) AS firn_query` };
  if (table?.value.trim().startsWith("(")) return { from: `${table.value}\n` };
  const { collection: schema, dataset: name } = place.kind === "system" ? place : {};
  if (table) {
    const named = tableNamed(table, schema);
    if (!name || lower(name) === lower(named.name)) return { table: named };
    throw invalid("conflicting-keys", `${place.label} and "${table.key}" name different tables`, { at: table.at });
  }
  if (name) return { table: { schema, name, folded: { schema: schema && lower(schema), name: lower(name) } } };
  throw invalid("missing-key", `${place.label} names no table`, { hint: 'add it to the address, or give "table"' });
}

const CONNECTION_OPTIONS = ["url", "user", "username", "password", "currentSchema", "connectTimeout"];
const TUNING = ["driver", "numPartitions", "queryTimeout", "isolationLevel"];

/** Reports the options that are unknown or wrong. A connection's own properties are the server's business. */
export function checkOptions(options: Options, own: OptionRules, owner: string, problems: Problems): void {
  const rules: OptionRules = {
    ...Object.fromEntries([...CONNECTION_OPTIONS, "dbtable", "table", "query"].map((key) => [key, "text"])),
    ...Object.fromEntries(TUNING.map((key) => [key, "harmless"])),
    sessionInitStatement: { only: [] },
    prepareQuery: { only: [] },
    ...own,
  };
  const checked = options.filter(({ key }) => !/^connectionProps\./i.test(key) && !isTlsKey(key));
  for (const error of optionErrors(checked, rules, owner, problems)) problems.report(error);
}
