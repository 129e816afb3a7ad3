import type { Problems } from "../../diagnostics/problems.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import type { Incremental, Input } from "../../plan/input.js";
import type { Named } from "../../plan/job.js";
import { sparkSql } from "../../plan/sql.js";
import { withoutRepeats } from "../dependencies.js";
import { isFaulty, placeOf, writtenKeys } from "../schema/origin.js";
import { oneOf } from "./context.js";
import type { InputDefinition } from "./schema/input.js";

type Written = NonNullable<InputDefinition["incremental"]>;

/** The key that picks each form, and the keys that go with it. */
const FORMS = {
  sql: ["context", "keys", "state"],
  cursor: ["type", "start", "lookBack", "key", "nulls"],
  by: ["onChange"],
} as const;

export function compileIncremental(written: Written, problems: Problems): Pick<Input, "incremental" | "increment"> {
  const forms = ["sql", "cursor", "by"] as const;
  const form = oneOf(written, forms, problems, { who: '"incremental"', hint: 'or give "cursor", or "by"' });
  if (!form) return {};
  for (const other of forms.filter((candidate) => candidate !== form)) {
    for (const key of writtenKeys(written, ...FORMS[other])) {
      problems.error("conflicting-keys", `"${key}" goes with "${other}", not with "${form}"`, {
        at: placeOf(written, key),
      });
    }
  }
  const { cursor, type, start, lookBack, key, nulls = "fail", by, onChange = "fail" } = written;
  const at = placeOf(written);
  if (cursor) return { increment: { by: "cursor", cursor, type, start, lookBack, key, nulls, at } };
  if (by) return { increment: { by, onChange, at } };
  return form === "sql" ? { incremental: compileKeys(written, problems) } : {};
}

function compileKeys(written: Written, problems: Problems): Incremental | undefined {
  const { context, sql } = written;
  if (!oneOf(written, ["context"], problems, { who: '"incremental"', hint: "name the view that the query reads" }))
    return undefined;
  if (context === undefined || !sql) return undefined;
  const keys = withoutRepeats(written.keys, (key) => key.name, "key", problems);
  const names = keys.map((key) => key.name.name);
  const isKey = ({ name, at }: Named): boolean => {
    if (!names.includes(name) && !isFaulty(written)) {
      problems.error("unknown-state-key", `"${name}" is not one of the input's keys`, {
        at,
        hint: didYouMean(name, names) ?? 'add it under "keys"',
      });
    }
    return names.includes(name);
  };
  const state = withoutRepeats(written.state, (item) => item.key, "state key", problems).flatMap(
    (item): Incremental["state"] => {
      const { key, value } = item;
      const name = value.text.trim();
      const copies = names.includes(name) || /^[A-Za-z_]\w*$/.test(name);
      const sound = [isKey(key), !copies || isKey({ name, at: value.at })].every(Boolean);
      const from = copies ? ({ kind: "key", name } as const) : ({ kind: "query", sql: sparkSql(value) } as const);
      return sound ? [{ key: key.name, from, at: placeOf(item) }] : [];
    },
  );
  return {
    context,
    sql: sparkSql(sql),
    keys: keys.map((key) => ({ name: key.name.name, sql: sparkSql(key.sql), at: placeOf(key) })),
    state,
    at: placeOf(written),
  };
}
