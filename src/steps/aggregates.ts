import { FirnError } from "../diagnostics/errors.js";
import { concatText, type SourceText, sliceText } from "../diagnostics/source-text.js";
import { bracketed, sql } from "../dialect/spark-text.js";
import type { FunctionInput } from "./function.js";

const TOKEN = /--.*|\/\*[\s\S]*?\*\/|'(?:\\[\s\S]|[^'\\])*'|"(?:\\[\s\S]|[^"\\])*"|`[^`]*`|\w+|\S/g;

interface Token {
  readonly word: string;
  readonly start: number;
  readonly end: number;
}

async function resolves(input: FunctionInput, query: SourceText): Promise<boolean> {
  try {
    await input.describe(query);
    return true;
  } catch (error) {
    if (error instanceof FirnError && error.fault === "job") return false;
    throw error;
  }
}

/** The expression, with each aggregate in it taken over all the input's rows. */
export async function overAllRows(expression: SourceText, input: FunctionInput): Promise<SourceText> {
  const perRow = (part: SourceText): Promise<boolean> =>
    resolves(input, sql`SELECT *, ${bracketed(part)} FROM ${input.from}`);
  if (await perRow(expression)) return expression;
  const tokens = [...expression.text.matchAll(TOKEN)]
    .map(({ 0: word, index }) => ({ word: word.toLowerCase(), start: index, end: index + word.length }))
    .filter(({ word }) => !/^(--|\/\*)/.test(word));
  const parts: SourceText[] = [];
  let done = 0;
  for (const [index, { word, start }] of tokens.entries()) {
    if (start < done || !/^\w/.test(word) || tokens[index + 1]?.word !== "(") continue;
    const last = endOfCall(tokens, index + 1);
    const end = tokens[last]?.end;
    if (end === undefined || tokens[last + 1]?.word === "over" || inSubquery(tokens, index)) continue;
    // The engine knows what is an aggregate: it is what can be selected alone, but not beside the columns.
    const call = sliceText(expression, start, end);
    const alone = sql`SELECT ${call} FROM ${input.from}`;
    if ((await perRow(call)) || !(await resolves(input, alone))) continue;
    parts.push(sliceText(expression, done, start), sql`(${alone})`);
    done = end;
  }
  return concatText([...parts, sliceText(expression, done)]);
}

function closing(tokens: readonly Token[], open: number): number {
  let depth = 0;
  for (let index = open; index < tokens.length; index++) {
    depth += Number(tokens[index]?.word === "(") - Number(tokens[index]?.word === ")");
    if (depth === 0) return index;
  }
  return tokens.length;
}

/** The last token of a call, with the clauses that an aggregate may have. */
function endOfCall(tokens: readonly Token[], open: number): number {
  const last = closing(tokens, open);
  const next = tokens[last + 1]?.word;
  if (next === "filter") return endOfCall(tokens, last + 2);
  if (next === "within") return endOfCall(tokens, last + 3);
  return next === "ignore" || next === "respect" ? last + 2 : last;
}

function inSubquery(tokens: readonly Token[], index: number): boolean {
  return tokens
    .slice(0, index)
    .some(
      ({ word }, at) =>
        ["select", "with"].includes(word) && tokens[at - 1]?.word === "(" && closing(tokens, at - 1) > index,
    );
}
