import { afterAll, describe, expect, test } from "vitest";
import { typeName } from "../../src/data/types.js";
import { valueJson } from "../../src/data/value-text.js";
import { Database } from "../../src/database/database.js";
import { FirnError, invalid } from "../../src/diagnostics/errors.js";
import { fileText } from "../../src/diagnostics/source-text.js";
import type { Relation } from "../../src/dialect/contract.js";
import { duckdbType } from "../../src/dialect/duckdb-text.js";
import { translate } from "../../src/dialect/index.js";
import { sqlSettings } from "../../src/dialect/settings.js";
import { optionsFrom } from "../../src/plan/options.js";
import { type Answer, parseAnswer } from "./answers.js";

export interface SqlOptions {
  zone?: string;
  ansi?: boolean;
  conf?: Record<string, string>;
  flavour?: "spark" | "trino";
  /** Spark SQL for each view that the cases may read. */
  views?: Record<string, string>;
  /** More views, each already in DuckDB's terms. */
  relations?: Record<string, Relation>;
}

export const NOW = new Date("2026-01-01T00:00:00Z");

let shared: Promise<Database> | undefined;

/** Test files share this module, so a hook at its top would run after the first of them only. */
export function closeDatabaseAfterAll(): void {
  afterAll(async () => {
    const database = await shared;
    shared = undefined;
    database?.close();
  });
}

/** The test file's one DuckDB. Its own zone is an odd one, on which no translated SQL may depend. */
export function testDatabase(): Promise<Database> {
  shared ??= Database.open({ threads: 1 }).then(async (database) => {
    await database.setTimeZone("Pacific/Chatham");
    return database;
  });
  return shared;
}

export function settingsFor({ zone = "UTC", ansi = false, conf = {} }: SqlOptions = {}) {
  const properties = { "spark.sql.session.timeZone": zone, "spark.sql.ansi.enabled": String(ansi), ...conf };
  return sqlSettings(optionsFrom(properties), NOW);
}

/** `SELECT` may be left out. */
export function translated(text: string, options: SqlOptions = {}) {
  const query = /^\s*\(*(select|with|values|from|table)\b/i.test(text) ? text : `SELECT ${text}`;
  return translate(fileText(query, "query.sql"), options.flavour ?? "spark", {
    settings: settingsFor(options),
    relation: ({ parts, at }) => {
      const name = parts.join(".");
      if (options.relations?.[name]) return options.relations[name];
      const view = options.views?.[name];
      if (!view) throw invalid("unknown-view", `there is no view "${name}"`, { at });
      const { sql, columns } = translated(view, { ...options, flavour: "spark" });
      return { name, sql: `(${sql})`, columns };
    },
  });
}

/** What `firn sql --format json` would say. It also checks that DuckDB's types are the promised ones. */
export async function answerTo(text: string, options: SqlOptions = {}): Promise<Answer> {
  const database = await testDatabase();
  try {
    const { sql, columns } = translated(text, options);
    const rows = await database.rows(sql);
    const actual = await database.describe(sql);
    expect(actual.map(({ type }) => duckdbType(type))).toEqual(columns.map(({ type }) => duckdbType(type)));
    const cells = (row) => columns.map(({ type }, index) => valueJson(row[index], type, options.zone ?? "UTC"));
    const { rows: shown } = parseAnswer(`{"rows":[${rows.map((row) => `[${cells(row)}]`)}]}`);
    return { columns: columns.map(({ name, type }) => ({ name, type: typeName(type) })), rows: shown };
  } catch (error) {
    if (!(error instanceof FirnError)) throw error;
    return { error: { code: error.code, message: error.message } };
  }
}

class Failure {
  constructor(
    readonly code: string,
    readonly message: RegExp,
  ) {}
}

/** In place of a case's result: the error that it must give. */
export function fails(code: string, message = /./): Failure {
  return new Failure(code, message);
}

function cases(title, table, options, check): void {
  closeDatabaseAfterAll();
  describe(title, () => {
    for (const [sql, expected, detail] of table) {
      test(sql, async () => {
        const answer = await answerTo(sql, options);
        if (expected instanceof Failure) {
          expect(answer).toEqual({ error: { code: expected.code, message: expect.stringMatching(expected.message) } });
        } else {
          expect(answer.error).toBeUndefined();
          check(answer, sql, expected, detail);
        }
      });
    }
  });
}

/** Each case is an expression, its value as JSON shows it, and perhaps its type. */
export function expressionCases(title: string, table: [string, unknown, string?][], options: SqlOptions = {}): void {
  cases(title, table, options, ({ rows, columns }, _, value, type) => {
    expect(rows).toEqual([[value]]);
    if (type) expect(columns[0].type).toBe(type);
  });
}

/** Each case is a query, its rows, and perhaps its columns as `a: int, b: string`. Order counts after a last ORDER BY. */
export function queryCases(
  title: string,
  table: [string, unknown[][] | Failure, string?][],
  options: SqlOptions = {},
): void {
  cases(title, table, options, ({ rows, columns }, sql, expected, heading) => {
    const arranged = (all) =>
      /order by [^)]*$/i.test(sql) ? all : all.toSorted((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b)));
    expect(arranged(rows)).toEqual(arranged(expected));
    if (heading) expect(columns.map(({ name, type }) => `${name}: ${type}`).join(", ")).toBe(heading);
  });
}
