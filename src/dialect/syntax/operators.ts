import { textNode } from "./literals.js";
import type { Parser } from "./parser.js";
import { parsePrimary } from "./primaries.js";
import { callNode, type Expression } from "./tree.js";
import { parseDataType } from "./types.js";
import { seesSubquery, standsAlone } from "./words.js";

/** From the loosest to the tightest. */
const LEVELS = ["= == <=> <> != < <= > >= !< !>", "|", "^", "&", "<< >> >>>", "+ - ||", "* / % DIV"];
const PRECEDENCE = new Map(LEVELS.flatMap((keys, level) => keys.split(" ").map((key) => [key, level] as const)));
const SYNONYMS: Record<string, string> = { "==": "=", "!<": ">=", "!>": "<=", "||": "concat", DIV: "div" };
const SHIFTS: Record<string, string> = { "<<": "shiftleft", ">>": "shiftright", ">>>": "shiftrightunsigned" };
const PREDICATES = ["BETWEEN", "IN", "LIKE", "ILIKE", "RLIKE", "REGEXP"] as const;

function negated(operand: Expression, at: number, when = true): Expression {
  return when ? callNode("not", [operand], at) : operand;
}

function binary(key: string, args: Expression[], at: number): Expression {
  if (key === "<>" || key === "!=") return negated(callNode("=", args, at), at);
  const shift = SHIFTS[key];
  if (shift) return callNode(shift, args, at, (labels) => `(${labels.join(` ${key} `)})`);
  return callNode(SYNONYMS[key] ?? key, args, at);
}

function dotted(operand: Expression, name: string, at: number): Expression {
  if (operand.kind !== "name") return { kind: "member", operand, name, at };
  return { ...operand, parts: [...operand.parts, name] };
}

function postfixed(p: Parser): Expression {
  let operand = parsePrimary(p);
  for (let { at } = p; ; at = p.at) {
    if (p.accept("[")) {
      operand = callNode("[]", [operand, p.expression()], at);
      p.expect("]");
    } else if (p.accept(".")) operand = dotted(operand, p.name(), at);
    else if (p.accept("::")) operand = { kind: "cast", operand, type: parseDataType(p), lenient: false, at };
    else if (p.sees("COLLATE") && !standsAlone(p)) throw p.refuse("COLLATE");
    else if (p.sees("AT", "TIME", "ZONE")) throw p.refuse("AT TIME ZONE", at, "use from_utc_timestamp");
    else if (p.sees(":")) throw p.refuse("the : operator", at, "use get_json_object");
    else return operand;
    p.descend();
  }
}

function unary(p: Parser): Expression {
  const { at } = p;
  const sign = p.sees("-") && p.peek(1).kind === "number" ? undefined : p.acceptAny("-", "+", "~");
  if (!sign) return postfixed(p);
  const operand = p.nested(() => unary(p));
  if (sign === "~") return callNode("~", [operand], at);
  return callNode(sign === "-" ? "negative" : "positive", [operand], at, ([label]) => `(${sign} ${label})`);
}

export function parseValue(p: Parser, loosest = 0): Expression {
  const { depth } = p;
  let left = unary(p);
  while (true) {
    const { key, start } = p.peek();
    const level = PRECEDENCE.get(key);
    if (level === undefined || level < loosest || (key === "DIV" && standsAlone(p))) break;
    p.next();
    p.descend();
    left = binary(key, [left, parseValue(p, level + 1)], start);
  }
  p.depth = depth;
  return left;
}

function isTest(p: Parser, operand: Expression, at: number): Expression {
  const not = p.accept("NOT");
  const test = p.expectAny("NULL", "UNKNOWN", "TRUE", "FALSE", "DISTINCT");
  if (test === "NULL" || test === "UNKNOWN") return callNode(not ? "isnotnull" : "isnull", [operand], at);
  if (test === "DISTINCT") p.expect("FROM");
  else p.index--;
  const other = test === "DISTINCT" ? p.value() : parsePrimary(p);
  return negated(callNode("<=>", [operand, other], at), at, not !== (test === "DISTINCT"));
}

function likeTest(p: Parser, name: string, operand: Expression, at: number, not: boolean): Expression {
  const quantifier = p.peek(1).key === "(" ? p.acceptAny("ANY", "SOME", "ALL") : undefined;
  if (quantifier) {
    const patterns = p.bracketed(() => p.list(() => p.expression()));
    const tests = patterns.map((pattern) => negated(callNode(name, [operand, pattern], at), at, not));
    const all = quantifier === "ALL";
    const label = `${not ? "not" : ""}like${all ? "all" : "any"}`;
    return callNode(all ? "and" : "or", tests, at, ([first = ""]) => {
      const subject = first.slice(not ? "(NOT ".length : 0).split(/ LIKE |, /)[0] ?? "";
      return `${label}(${name === "like" ? subject : `${subject.replace("ilike", "lower")})`})`;
    });
  }
  const args = [operand, p.value()];
  if (p.sees("ESCAPE") && p.peek(1).kind === "string" && p.accept("ESCAPE")) args.push(textNode(p.string(), at));
  return negated(callNode(name, args, at), at, not);
}

function predicated(p: Parser): Expression {
  const operand = parseValue(p);
  const { at, index } = p;
  if (standsAlone(p)) return operand;
  if (p.accept("IS")) return isTest(p, operand, at);
  const not = p.acceptAny("NOT", "!") !== undefined;
  const test = p.acceptAny(...PREDICATES);
  if (test === "LIKE" || test === "ILIKE") return likeTest(p, test.toLowerCase(), operand, at, not);
  if (test === "RLIKE" || test === "REGEXP") return negated(callNode("rlike", [operand, p.value()], at), at, not);
  if (test === "BETWEEN") {
    const lower = p.value();
    p.expect("AND");
    return negated(callNode("between", [operand, lower, p.value()], at), at, not);
  }
  if (!test) {
    p.index = index;
    return operand;
  }
  if (seesSubquery(p)) {
    return negated({ kind: "subquery", form: "in", operand, query: p.bracketed(() => p.query()), at }, at, not);
  }
  return negated(callNode("in", [operand, ...p.bracketed(() => p.list(() => p.expression()))], at), at, not);
}

function negation(p: Parser): Expression {
  const { at } = p;
  if (standsAlone(p) || !p.acceptAny("NOT", "!")) return predicated(p);
  return p.nested(() => negated(negation(p), at));
}

/** A chain is one call, however long it is. */
function chain(p: Parser, word: string, operand: (p: Parser) => Expression): Expression {
  const first = operand(p);
  if (!p.sees(word)) return first;
  const args = [first];
  while (p.accept(word)) args.push(operand(p));
  return callNode(word.toLowerCase(), args, first.at);
}

function conjunction(p: Parser): Expression {
  return chain(p, "AND", negation);
}

export function parseExpression(p: Parser): Expression {
  return chain(p, "OR", conjunction);
}
