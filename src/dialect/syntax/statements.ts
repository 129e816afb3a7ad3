import { type SourceText, sliceText } from "../../diagnostics/source-text.js";
import type { Assignment, MergeClause, RelationName, Statement } from "../contract.js";
import { ident, joined, sql } from "../spark-text.js";
import { QUOTING } from "./cursor.js";
import type { Parser } from "./parser.js";
import { tokenize } from "./tokens.js";

const COMMANDS =
  /^(ALTER|ANALYZE|CALL|CLEAR|COMMENT|CREATE|DECLARE|DELETE|DROP|EXECUTE|EXPLAIN|INSERT|LOAD|MERGE|MSCK|REFRESH|REPLACE|RESET|SHOW|TRUNCATE|UPDATE|USE)$/;

/** A script's statements, without their `;` and without empty ones. It never throws. */
export function splitStatements(script: SourceText): SourceText[] {
  const statements: SourceText[] = [];
  let start: number | undefined;
  let end = 0;
  for (const token of tokenize(script.text, QUOTING.spark)) {
    if (token.key !== ";") [start, end] = [start ?? token.start, token.end];
    else if (start !== undefined) {
      statements.push(sliceText(script, start, end));
      start = undefined;
    }
  }
  return start === undefined ? statements : [...statements, sliceText(script, start, end)];
}

function viewName(p: Parser): RelationName {
  return { at: p.position(), parts: p.path() };
}

function queryText(p: Parser): SourceText {
  return p.slice(() => p.query());
}

function cache(p: Parser): Statement {
  p.accept("LAZY");
  p.expect("TABLE");
  const view = viewName(p);
  if (p.accept("OPTIONS", "(")) while (p.peek().kind !== "end" && p.next().key !== ")");
  const defines = p.accept("AS") || !(p.peek().kind === "end" || p.sees(";"));
  return { kind: "cache", view, query: defines ? queryText(p) : undefined };
}

function createView(p: Parser, replace: boolean): Statement {
  const view = viewName(p);
  const column = (): string => {
    const name = p.name();
    if (p.accept("COMMENT")) p.string();
    return name;
  };
  const columns = p.sees("(") ? p.bracketed(() => p.list(column)) : undefined;
  if (p.accept("COMMENT")) p.string();
  if (p.sees("USING")) throw p.refuse("CREATE VIEW … USING", p.at, "declare the data as an input");
  p.expect("AS");
  const text = queryText(p);
  const query = columns ? sql`SELECT * FROM (${text}) AS renamed(${joined(columns.map(ident))})` : text;
  return { kind: "create-view", view, replace, query };
}

function set(p: Parser): Statement {
  if (p.accept("TIME", "ZONE")) {
    if (p.peek().kind !== "string") throw p.refuse("this form of SET TIME ZONE", p.at, "name the zone in quotes");
    return { kind: "set", key: "spark.sql.session.timeZone", value: p.string() };
  }
  const [, key, value] = /^`?([^\s=`]+)`?\s*=\s*([\s\S]*?)[\s;]*$/.exec(p.source.text.slice(p.at)) ?? [];
  if (key === undefined || value === undefined) throw p.refuse("SET without key = value");
  while (p.peek().kind !== "end") p.next();
  return { kind: "set", key, value: value.replace(/^`(.*)`$/s, "$1") };
}

function describe(p: Parser): Statement {
  if (p.accept("QUERY") || p.sees("SELECT") || p.sees("WITH")) return { kind: "describe", query: queryText(p) };
  const { at } = p;
  p.accept("TABLE");
  const name = p.slice(() => p.name());
  if (p.peek().kind === "end" || p.sees(";")) return { kind: "describe", query: sql`SELECT * FROM ${name}` };
  throw p.refuse("DESCRIBE of anything but a view or a query", at, "for a table, use firn table describe");
}

export function parseCommand(p: Parser): Statement {
  const { at } = p;
  const { key } = p.peek();
  if (p.accept("CACHE")) return cache(p);
  if (p.accept("UNCACHE", "TABLE")) return { kind: "uncache", ifExists: p.accept("IF", "EXISTS"), view: viewName(p) };
  if (p.acceptAny("DESCRIBE", "DESC")) return describe(p);
  if (p.accept("SET")) return set(p);
  if (p.accept("CREATE")) {
    const replace = p.accept("OR", "REPLACE");
    if (p.acceptAny("TEMPORARY", "TEMP") && p.accept("VIEW")) return createView(p, replace);
  }
  if (!COMMANDS.test(key)) return { kind: "query", query: queryText(p) };
  throw p.refuse(
    `this ${key} statement`,
    at,
    "SQL may query, cache and define temporary views; outputs do the writing",
  );
}

function expressionText(p: Parser): SourceText {
  return p.slice(() => p.expression());
}

function updateAssignments(p: Parser): Assignment[] {
  return p.list(() => {
    const at = p.position();
    const target = p.path();
    p.expect("=");
    return { target, value: expressionText(p), at };
  });
}

function insertAssignments(p: Parser): Assignment[] {
  const targets = p.bracketed(() => p.list(() => ({ at: p.position(), target: p.path() })));
  p.expect("VALUES");
  const { at } = p;
  const values = p.bracketed(() => p.list(() => expressionText(p)));
  return Array.from({ length: Math.max(targets.length, values.length) }, (_, index) => {
    const [target, value] = [targets[index], values[index]];
    if (!target || !value)
      throw p.error(`INSERT names ${targets.length} columns, but gives ${values.length} values`, at);
    return { ...target, value };
  });
}

function mergeAction(p: Parser, when: MergeClause["when"]): MergeClause["action"] {
  const verb = when === "not-matched" ? p.expectAny("INSERT") : p.expectAny("UPDATE", "DELETE");
  if (verb === "DELETE") return { kind: "delete" };
  if (verb === "INSERT") return { kind: "insert", assignments: p.accept("*") ? "*" : insertAssignments(p) };
  p.expect("SET");
  return { kind: "update", assignments: when === "matched" && p.accept("*") ? "*" : updateAssignments(p) };
}

export function parseWhenClauses(p: Parser): MergeClause[] {
  const clauses: MergeClause[] = [];
  do {
    const at = p.position();
    p.accept("WHEN");
    const not = p.accept("NOT");
    p.expect("MATCHED");
    const bySource = not && p.accept("BY") && p.expectAny("SOURCE", "TARGET") === "SOURCE";
    const when = bySource ? "not-matched-by-source" : not ? "not-matched" : "matched";
    const condition = p.accept("AND") ? expressionText(p) : undefined;
    p.expect("THEN");
    clauses.push({ when, condition, action: mergeAction(p, when), at });
  } while (p.sees("WHEN"));
  return clauses;
}
