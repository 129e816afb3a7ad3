import { invalid, unsupported } from "../diagnostics/errors.js";
import { plural } from "../diagnostics/log.js";
import type { Position } from "../diagnostics/position.js";
import { concatText, positionAt, type SourceText, sliceText } from "../diagnostics/source-text.js";
import { didYouMean } from "../diagnostics/suggest.js";
import type { Extensions, Flavour, SqlMacro } from "./contract.js";
import { geoTemplates } from "./functions/geo-templates.js";
import { findFunction } from "./functions/lookup.js";
import { USERS_OWN, userFunction } from "./functions/user.js";
import { isBareFunction } from "./queries/resolve.js";
import { bracketed, ident, sql } from "./spark-text.js";
import { QUOTING } from "./syntax/cursor.js";
import { Parser } from "./syntax/parser.js";
import { type Token, tokenize } from "./syntax/tokens.js";
import { childrenOf, type Expression } from "./syntax/tree.js";

/** Macros that call each other twice over would otherwise grow without bound. */
const MOST_EXPANSIONS = 10_000;

interface Template {
  /** Where the body names a parameter, in order. */
  readonly uses: { readonly start: number; readonly end: number; readonly parameter: number }[];
  /** The variables of the body's lambdas, which would capture a column of the same name in an argument. */
  readonly variables: Set<string>;
}

/** Throws unless the body is one expression over the macro's own parameters. */
export function templateOf({ name, parameters, body }: SqlMacro): Template {
  const template: Template = { uses: [], variables: new Set() };
  const tokens = tokenize(body.text, QUOTING.spark);
  const visit = (node: Expression, bound: readonly string[]): void => {
    const at = positionAt(body, node.at);
    if (node.kind === "subquery") throw unsupported("a subquery in a macro", { at });
    if (node.kind !== "name") {
      const own = node.kind === "lambda" ? node.parameters.map((variable) => variable.toLowerCase()) : [];
      for (const variable of own) template.variables.add(variable);
      for (const child of childrenOf(node)) visit(child, [...bound, ...own]);
      return;
    }
    const first = node.parts[0]?.toLowerCase() ?? "";
    const parameter = bound.includes(first) ? -1 : parameters.findIndex((known) => known.toLowerCase() === first);
    const end = tokens.find((token) => token.start === node.at)?.end ?? node.end;
    if (parameter >= 0) template.uses.push({ start: node.at, end, parameter });
    else if (!bound.includes(first) && !isBareFunction(node.parts, "spark")) {
      throw invalid("unknown-column", `"${first}" is not a parameter of the macro ${name}`, {
        at,
        hint: didYouMean(first, parameters),
      });
    }
  };
  const parser = new Parser(body, "spark");
  visit(
    parser.whole(() => parser.expression()),
    [],
  );
  const uses = new Map(template.uses.map((use) => [use.start, use]));
  return { ...template, uses: [...uses.values()].sort((a, b) => a.start - b.start) };
}

/** The arguments of the call whose `(` is at `open`, and the index of its `)`. Undefined if it never closes. */
function argumentsAt(tokens: readonly Token[], open: number): { args: Token[][]; close: number } | undefined {
  const args: Token[][] = [[]];
  let depth = 0;
  for (const [offset, token] of tokens.slice(open + 1).entries()) {
    if (depth === 0 && token.key === ")") return { args: offset === 0 ? [] : args, close: open + 1 + offset };
    if (depth === 0 && token.key === ",") args.push([]);
    else args.at(-1)?.push(token);
    depth += Number(token.key === "(" || token.key === "[") - Number(token.key === ")" || token.key === "]");
  }
  return undefined;
}

/** Whether the tokens from `first` to `last` are a whole item of a select list, without an alias. */
function isBareItem(tokens: readonly Token[], first: number, last: number): boolean {
  const after = tokens[last + 1];
  if (!/^(SELECT|DISTINCT|,)$/.test(tokens[first - 1]?.key ?? "")) return false;
  if (after && after.kind !== "end" && !/^(FROM|UNION|,|\))$/.test(after.key)) return false;
  let depth = 0;
  for (const { key } of tokens.slice(0, first).reverse()) {
    depth += Number(key === ")" || key === "]") - Number(key === "(" || key === "[");
    if (depth < 0 || (depth === 0 && /^(SELECT|FROM|BY|VALUES)$/.test(key))) return key === "SELECT";
  }
  return false;
}

/** A built-in template passes for a function, so it must not draw an argument such as `rand()` twice. */
function checkRepeatable({ name }: SqlMacro, args: readonly Token[], at?: Position, own?: Extensions): void {
  for (const [index, { text }] of args.entries()) {
    const called = userFunction(text.toLowerCase(), own) ?? findFunction(text.toLowerCase(), "spark");
    if (args[index + 1]?.key === "(" && called && "volatile" in called && called.volatile) {
      throw unsupported(`${text}() in an argument of ${name}`, { at, hint: "compute it in a subquery" });
    }
  }
}

/** Whether the built-in function would make more of the call than a value. Where a table stands, it is still meant. */
function shapesQuery(name: string, flavour: Flavour, before: Token | undefined): boolean {
  if (name === "window" || name === "session_window") return true;
  const kind = findFunction(name, flavour)?.kind;
  return kind === "aggregate" || (kind === "generator" && !/^(FROM|JOIN|LATERAL|VIEW|OUTER)$/.test(before?.key ?? ""));
}

const MAY_CALL_TEMPLATE = new RegExp([...geoTemplates.keys()].join("|"), "i");

/**
 * Writes out each call of a user's macro, and of a built-in template that no user's function hides. Every part of the
 * result keeps the place at which it was written.
 */
export function expandMacros(query: SourceText, flavour: Flavour, extensions?: Extensions): SourceText {
  const builtIn = (name: string): SqlMacro | undefined =>
    flavour !== "spark" || extensions?.functions.has(name) || extensions?.mayDefine(name)
      ? undefined
      : geoTemplates.get(name);
  let expansions = 0;
  const expand = (source: SourceText, active: readonly SqlMacro[]): SourceText => {
    const tokens = tokenize(source.text, QUOTING[flavour]);
    const pieces: SourceText[] = [];
    let done = 0;
    for (const [index, token] of tokens.entries()) {
      const isCall =
        token.start >= done && tokens[index + 1]?.key === "(" && !/^(\.|AS|WITH)$/.test(tokens[index - 1]?.key ?? "");
      const name = isCall && token.kind !== "string" ? token.text.toLowerCase() : "";
      const macro = name ? (extensions?.macros.get(name) ?? builtIn(name)) : undefined;
      const call = macro && argumentsAt(tokens, index + 1);
      if (!macro && extensions?.functions.has(name) && shapesQuery(name, flavour, tokens[index - 1])) {
        const anchors = [{ offset: 0, at: positionAt(source, token.start) }];
        pieces.push(sliceText(source, done, token.start), { text: USERS_OWN + name, anchors });
        done = token.end;
      }
      if (!macro || !call) continue;
      const at = positionAt(source, token.start);
      if (flavour !== "spark")
        throw unsupported(`the macro ${macro.name} in a Trino query`, { at, hint: "call it in a step" });
      if (active.includes(macro) || ++expansions > MOST_EXPANSIONS) {
        throw invalid("bad-macro", `the macro ${macro.name} calls itself, or expands too far`, { at });
      }
      if (call.args.length !== macro.parameters.length) {
        const message = `${macro.name} takes ${plural(macro.parameters.length, "argument")}, not ${call.args.length}`;
        throw invalid("bad-arguments", message, { at, hint: `write ${macro.name}(${macro.parameters.join(", ")})` });
      }
      const { uses, variables } = templateOf(macro);
      const captured = call.args
        .flat()
        .find(({ kind, text }) => kind !== "string" && variables.has(text.toLowerCase()));
      if (captured) {
        const message = `"${captured.text}" is also a lambda's variable inside the macro ${macro.name}`;
        throw invalid("bad-macro", message, { at, hint: "rename that variable" });
      }
      const args = call.args.map((arg) => bracketed(sliceText(source, arg[0]?.start ?? 0, arg.at(-1)?.end ?? 0)));
      // Arguments are expanded on their own, so that one call inside another of the same macro is no recursion.
      const values = args.map((arg) => expand(arg, active));
      const filled = uses.flatMap(({ start, parameter }, at) => [
        sliceText(macro.body, uses[at - 1]?.end ?? 0, start),
        values[parameter] as SourceText,
      ]);
      const body = concatText([...filled, sliceText(macro.body, uses.at(-1)?.end ?? 0)]);
      pieces.push(sliceText(source, done, token.start), bracketed(expand(body, [...active, macro])));
      done = tokens[call.close]?.end ?? done;
      if (macro !== geoTemplates.get(name)) continue;
      checkRepeatable(macro, tokenize(concatText(values).text, QUOTING.spark), at, extensions);
      if (isBareItem(tokens, index, call.close)) pieces.push(sql` AS ${ident(source.text.slice(token.start, done))}`);
    }
    return pieces.length === 0 ? source : concatText([...pieces, sliceText(source, done)]);
  };
  return extensions?.macros.size || extensions?.functions.size || MAY_CALL_TEMPLATE.test(query.text)
    ? expand(query, [])
    : query;
}
