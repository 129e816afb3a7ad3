import { failure, located } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import { joined, sql } from "../../dialect/spark-text.js";
import { type Scope, type Session, withView } from "../../engines/engine.js";
import type { Incremental } from "../../plan/input.js";
import type { Sql } from "../../plan/sql.js";
import { ask } from "../job-context.js";
import { fillPlaceholders } from "../placeholders.js";
import type { Windowing } from "./window.js";

type Keys = Record<string, string | null>;

/** In the hour that the clocks repeat, a local time alone would come back as another moment. */
const TIMESTAMP_TEXT = sql`
  CASE WHEN CAST(CAST(c0 AS string) AS timestamp) = c0 THEN CAST(c0 AS string)
  ELSE concat(CAST(c0 AS string), date_format(c0, 'XXX')) END`;

/** A query's first cell, as Spark casts it to text. */
function firstCell(session: Session, query: Sql, scope: Scope, at: Position): Promise<string | null> {
  return located(at, async () => {
    const result = await session.define(query, scope, { at });
    const names = joined(result.columns.map((_, index) => sql`c${index}`));
    const cell = result.columns[0]?.type.kind === "timestamp" ? TIMESTAMP_TEXT : sql`CAST(c0 AS string)`;
    const rows = await ask(session, sql`SELECT ${cell} FROM result AS t(${names}) LIMIT 1`, { result });
    return (rows[0]?.[0] ?? null) as string | null;
  });
}

/** Flare's form: keys from queries, a query that uses them, and rules for what to remember. */
export function keyWindowing(incremental: Incremental): Windowing<Keys, Keys> {
  return {
    kind: "keys",
    remembers: incremental.state.length > 0,
    catchesUp: false,
    bounds: incremental.keys.map((key) => key.name),
    settable: incremental.state.map((rule) => rule.key),

    async take({ context: { session }, scope, open, state = {}, resumed = {}, given = new Map() }) {
      const queries = [...incremental.keys, ...incremental.state.flatMap(({ from }) => ("sql" in from ? from : []))];
      const shared = queries.some(({ sql: query }) =>
        query.source.text.toLowerCase().includes(incremental.context.toLowerCase()),
      );
      const whole = await open({ shared });
      const withContext = (views: Scope): Scope => withView(views, incremental.context, whole);
      const remembered = Object.entries(state).filter(([key]) => incremental.state.some((rule) => rule.key === key));
      const forgotten = Object.keys(state).find((key) => !incremental.state.some((rule) => rule.key === key));
      const fresh = incremental.state.find(({ key }) => !(key in state));
      if (forgotten && fresh) {
        throw failure("state-mismatch", `the state remembers the key "${forgotten}", and not "${fresh.key}"`, {
          at: fresh.at,
          hint: `say where it stands with: firn state set FILE ${fresh.key}=VALUE`,
        });
      }
      const keys = new Map([...remembered, ...Object.entries(resumed), ...given]);
      for (const { name, sql: query, at } of incremental.keys) {
        if (!keys.has(name))
          keys.set(name, await firstCell(session, fillPlaceholders(query, keys), withContext(scope), at));
      }
      const query = fillPlaceholders(incremental.sql, keys);
      return {
        view: await session.define(query, withContext(scope), { shared: true, at: incremental.at }),
        bounds: Object.fromEntries(keys),
        shown: Object.fromEntries(keys),
        async next(views) {
          const next = new Map<string, string>();
          for (const { key, from, at } of incremental.state) {
            const value =
              from.kind === "key"
                ? keys.get(from.name)
                : await firstCell(session, fillPlaceholders(from.sql, keys), withContext(views), at);
            const kept = value ?? keys.get(key);
            if (typeof kept === "string") next.set(key, kept);
          }
          return Object.fromEntries(next);
        },
      };
    },

    show: (state) => state,
    set: (state, values) => ({ ...state, ...Object.fromEntries(values) }),
  };
}
