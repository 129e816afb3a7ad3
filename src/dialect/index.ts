import { ALL_ROWS, allOf, mapTests, type Predicate } from "../data/predicate.js";
import type { DataType, Field } from "../data/types.js";
import { FirnError, toFirnError, unsupported } from "../diagnostics/errors.js";
import type { Position } from "../diagnostics/position.js";
import type { Problems } from "../diagnostics/problems.js";
import { type SourceText, sliceText } from "../diagnostics/source-text.js";
import type {
  Constant,
  Environment,
  Extensions,
  Flavour,
  MergeClause,
  Relation,
  RelationName,
  SqlMacro,
  SqlSettings,
  Statement,
  Translation,
} from "./contract.js";
import { condition as asCondition } from "./expressions/comparison.js";
import { findFunction, unknownFunction } from "./functions/lookup.js";
import { checkArity } from "./functions/parameters.js";
import { userFunction } from "./functions/user.js";
import { expandMacros, templateOf } from "./macros.js";
import { checkModifiers, GROUPING_FUNCTIONS } from "./queries/calls.js";
import { columnUses } from "./queries/column-uses.js";
import { type Column, Context, type Scan } from "./queries/context.js";
import { FilterFinder } from "./queries/filters.js";
import { checkProperties } from "./queries/properties.js";
import { resolveQuery } from "./queries/query.js";
import { isBareFunction, resolve } from "./queries/resolve.js";
import { scopeOf } from "./queries/scope.js";
import { sql } from "./spark-text.js";
import { Parser } from "./syntax/parser.js";
import { parseCommand, parseWhenClauses } from "./syntax/statements.js";
import { type CallNode, childrenOf, type Expression, type NameNode, type Query } from "./syntax/tree.js";
import { parseDataType, parseFields } from "./syntax/types.js";

export { comparedKey } from "./queries/filters.js";
export { splitStatements } from "./syntax/statements.js";

function parse<T>(source: SourceText, rule: (parser: Parser) => T): T {
  return new Parser(source, "spark").whole(rule);
}

function parseQuery(source: SourceText, flavour: Flavour): { parser: Parser; tree: Query } {
  const parser = new Parser(source, flavour);
  return { parser, tree: parser.whole(() => parser.query()) };
}

export function parseStatement(statement: SourceText): Statement {
  return parse(statement, parseCommand);
}

/** What a query reads: a name for each reference, without its own CTEs. Needs no schema. */
export function relationsOf(query: SourceText, flavour: Flavour): RelationName[] {
  return parseQuery(query, flavour).parser.references.map(({ name }) => name);
}

function checkCall(call: CallNode, flavour: Flavour, extensions: Extensions | undefined): void {
  if (GROUPING_FUNCTIONS.includes(call.name) || extensions?.mayDefine(call.name)) return;
  const definition = userFunction(call.name, extensions) ?? findFunction(call.name, flavour);
  if (!definition) throw unknownFunction(call.name, flavour);
  checkModifiers(definition, call);
  const isCounted = !call.args.some((arg) => arg.kind === "star") && !(call.name === "count" && flavour === "trino");
  if (isCounted) checkArity(definition, call.name, call.args.length);
}

/** Reports all that can be found wrong without schemas: syntax, unknown functions, refused constructs. */
export function checkQuery(query: SourceText, flavour: Flavour, problems: Problems, extensions?: Extensions): void {
  const parser = problems.attempt(
    undefined,
    () => parseQuery(expandMacros(query, flavour, extensions), flavour).parser,
  );
  for (const call of parser?.calls ?? []) {
    try {
      checkCall(call, flavour, extensions);
    } catch (error) {
      problems.report(toFirnError(error, parser?.position(call.at)));
    }
  }
}

/** Reports what is wrong with a macro's body, whether or not anything calls it. */
export function checkMacro(macro: SqlMacro, extensions: Extensions, problems: Problems): void {
  if (problems.attempt(undefined, () => templateOf(macro)))
    checkQuery(sql`SELECT ${macro.body}`, "spark", problems, extensions);
}

/** The first call in an expression, such as `rand()`, that gives another value each time. */
export function volatileCallIn(expression: SourceText): { name: string; at?: Position } | undefined {
  const parser = new Parser(expression, "spark");
  parser.whole(() => parser.expression());
  const call = parser.calls.find(({ name }) => {
    const definition = findFunction(name, "spark");
    return definition && "volatile" in definition && definition.volatile;
  });
  return call && { name: call.name, at: parser.position(call.at) };
}

function namesIn(node: Expression, variables: readonly string[]): NameNode[] {
  if (node.kind === "name")
    return variables.includes(node.parts[0]?.toLowerCase() ?? "") || isBareFunction(node.parts, "spark") ? [] : [node];
  const inner =
    node.kind === "lambda" ? [...variables, ...node.parameters.map((name) => name.toLowerCase())] : variables;
  return childrenOf(node).flatMap((child) => namesIn(child, inner));
}

/** Throws unless the text is exactly one expression. Returns the names it refers to, outside subqueries. */
export function namesInExpression(expression: SourceText): { parts: string[]; source: SourceText }[] {
  const tree = parse(expression, (parser) => {
    const node = parser.expression();
    if (parser.sees(";")) throw parser.error('unexpected ";"');
    return node;
  });
  return [...new Set(namesIn(tree, []))].map(({ parts, at, end }) => ({
    parts: [...parts],
    source: sliceText(expression, at, end),
  }));
}

function copiesOf(scan: Scan, columns: readonly Column[]): Map<string, string> {
  const copies = columns.flatMap(({ name, copies = [] }) =>
    copies.filter((copy) => copy.scan === scan).map((copy) => [name, copy.column] as const),
  );
  return new Map(copies);
}

export function translate<R extends Relation>(
  written: SourceText,
  flavour: Flavour,
  environment: Environment<R>,
): Translation<R> {
  checkProperties(environment.settings);
  const query = expandMacros(written, flavour, environment.extensions);
  const context = new Context(query, flavour, environment, resolveQuery);
  const { select, columns } = context.query(parseQuery(query, flavour).tree);
  const spellings = columns.map((column) => column.name.toLowerCase());
  const unique = columns.filter((_, index) =>
    spellings.every((other, at) => at === index || other !== spellings[index]),
  );
  const usesOf = columnUses({ select, columns }, context);
  return {
    sql: select,
    columns: columns.map(({ name, value }) => ({ name, type: value.type })),
    reads: context.scans.map((scan) => ({
      relation: scan.relation as R,
      filter: allOf(scan.filters),
      copies: copiesOf(scan, unique),
      uses: usesOf(scan),
    })),
    deterministic: context.deterministic,
    costly: context.costly,
    lineage: columns.map(({ value }) => context.originsOf([value]) as { relation: R; column: string }[]),
  };
}

function conjuncts(node: Expression): Expression[] {
  return node.kind === "call" && node.name === "and" ? node.args.flatMap(conjuncts) : [node];
}

/** What a condition says of single columns; `exact` when it says nothing else. Other parts need not resolve. */
export function predicateOf(
  written: SourceText,
  alias: string,
  columns: readonly Field[],
  settings: SqlSettings,
  extensions?: Extensions,
): { predicate: Predicate<Constant>; exact: boolean } {
  const relation = (): never => {
    throw unsupported("a subquery");
  };
  const condition = expandMacros(written, "spark", extensions);
  const context = new Context(condition, "spark", { settings, relation, extensions }, resolveQuery);
  const own = columns.map(({ name, type }) => ({ name, value: context.column(type), qualifier: [alias] }));
  const finder = new FilterFinder(own, settings);
  const parts = conjuncts(parse(condition, (parser) => parser.expression())).map((node) => {
    try {
      return finder.find(asCondition(resolve(node, scopeOf(context, own)), settings));
    } catch (error) {
      if (!(error instanceof FirnError)) throw error;
      finder.exact = false;
      return ALL_ROWS;
    }
  });
  const predicate = mapTests<Constant, Constant>(allOf(parts), (test) => {
    const [first, ...members] = test.column;
    return { ...test, column: [own.find((column) => column.value.sql === first)?.name ?? "", ...members] };
  });
  return { predicate, exact: finder.exact };
}

export function parseType(type: SourceText): DataType {
  return parse(type, parseDataType);
}

/** DDL: `id int, tag string`, or `struct<…>`. */
export function parseSchema(schema: SourceText): Field[] {
  return parse(schema, parseFields);
}

/** The first `WHEN` may be left out. */
export function parseMergeClauses(clauses: SourceText): MergeClause[] {
  return parse(clauses, parseWhenClauses);
}
