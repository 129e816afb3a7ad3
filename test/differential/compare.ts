import { inspect, isDeepStrictEqual } from "node:util";
import { typeName } from "../../src/data/types.js";
import { valueJson } from "../../src/data/value-text.js";
import { sqlSettings } from "../../src/dialect/settings.js";
import { optionsFrom } from "../../src/plan/options.js";
import { parseAnswer } from "../support/answers.js";
import { testSession } from "../support/session.js";
import type { Case } from "./ask-spark.js";
import { type Column, columnsIn, confOf, randomness, tableSql } from "./generate.js";

/** Each row on which Spark fails costs firn a query, so only so many are tried. */
const FAILING_ROWS_TRIED = 5;
const show = (value) => inspect(value, { depth: 5, breakLength: Infinity, maxStringLength: 200 });

function isClose(a, b) {
  if (typeof a === "number" && typeof b === "number") return Math.abs(a - b) <= 1e-14 * Math.abs(b);
  if (!Array.isArray(a) || !Array.isArray(b)) return isDeepStrictEqual(a, b);
  return a.length === b.length && a.every((item, index) => isClose(item, b[index]));
}

/** Runs each case on firn. Returns, a line each, where it differs from Spark and what it would not answer. */
export async function compareWithFirn(columns: Column[], batches: (Case[] | Promise<Case[]>)[]) {
  const { session, spark, rows } = await testSession();
  const t = await spark(tableSql(columns));
  session.persist(t);

  async function answer({ sql, zone }: Case, ids: number[]) {
    try {
      const view = await spark(`SELECT id, ${sql} FROM t WHERE id IN (${[-1, ...ids]})`, { t });
      const { name, type } = view.columns[1];
      const found = ids.length > 0 ? await rows(view) : [];
      const values = new Map(found.map(([id, value]) => [id, parseAnswer(valueJson(value, type, zone))]));
      return { name, type: typeName(type), values };
    } catch (error) {
      return { error };
    }
  }

  async function verdict(item: Case) {
    const { sql, name, type, cells = [], approximate } = item;
    const inputs = (id) => columnsIn(sql, columns).map((column) => `${column.name}=${show(column.values[id])}`);
    const ids = [...cells.keys()];
    const answered = ids.filter((id) => cells[id]);
    const firn = await answer(item, answered);
    const failing = randomness(sql).shuffled(ids.filter((id) => cells[id] === null));
    if (!type) return firn.error ? {} : { tolerated: "Spark rejects it" };
    if (firn.error?.code === "unsupported") return { tolerated: firn.error.message };
    if (firn.error && answered.length === 0) return {};
    if (firn.error?.fault === "job" && failing.length > 0) {
      return { tolerated: `Spark says so only on the rows that get that far: ${firn.error.message}` };
    }
    if (firn.error && item.ansi && answered.some((id) => cells[id][0] === null)) {
      const others = await verdict({ ...item, cells: cells.map((cell) => (cell?.[0] === null ? undefined : cell)) });
      return others.difference ? others : { tolerated: "it fails on an operand that Spark skips beside a null" };
    }
    if (firn.error) return { difference: `firn fails: ${firn.error.message.slice(0, 300)}` };
    if (firn.type !== type) return { difference: `type ${firn.type}, Spark ${type}` };
    const wrong = answered.filter(
      (id) => !(approximate ? isClose : isDeepStrictEqual)(firn.values.get(id), cells[id][0]),
    );
    const examples = wrong
      .slice(0, 3)
      .map((id) => `${inputs(id)}: ${show(firn.values.get(id))}, Spark ${show(cells[id][0])}`);
    if (wrong.length > 0) return { difference: `${wrong.length} rows, as ${examples.join("; ")}` };
    for (const id of failing.slice(0, FAILING_ROWS_TRIED)) {
      const { values } = await answer(item, [id]);
      if (values) return { difference: `${inputs(id)}: ${show(values.get(id))}, Spark fails` };
    }
    return firn.name === name ? {} : { difference: `name ${show(firn.name)}, Spark ${show(name)}` };
  }

  const differences = [];
  const tolerated = [];
  for await (const cases of batches) {
    for (const item of cases) {
      await session.configure(sqlSettings(optionsFrom(confOf(item)), new Date()));
      const found = await verdict(item);
      const label = `${item.sql} [${item.zone}${item.ansi ? ", ANSI" : ""}]`;
      if (found.difference) differences.push(`${label} ${found.difference}`);
      if (found.tolerated) tolerated.push(`${label} ${found.tolerated}`);
    }
  }
  return { differences, tolerated };
}
