import { parseCall, parseNamed } from "./calls.js";
import { parseLiteral } from "./literals.js";
import type { Parser } from "./parser.js";
import { callNode, type Expression, type NameNode } from "./tree.js";
import { seesSubquery, standsAlone, startsClause } from "./words.js";

export function parseName(p: Parser): NameNode {
  const { at } = p;
  return { kind: "name", parts: p.path(), at, end: p.peek(-1).end };
}

function star(p: Parser, qualifier: readonly string[], at: number): Expression {
  const excepts = p.sees("EXCEPT", "(") && p.seesName(2) && p.peek(2).key !== "SELECT" && p.accept("EXCEPT");
  return { kind: "star", qualifier, except: excepts ? p.bracketed(() => p.list(() => parseName(p))) : [], at };
}

function caseExpression(p: Parser): Expression {
  const at = p.next().start;
  const subject = p.sees("WHEN") ? undefined : p.expression();
  const args: Expression[] = [];
  do {
    p.expect("WHEN");
    const test = p.expression();
    p.expect("THEN");
    args.push(subject ? callNode("=", [subject, test], test.at) : test, p.expression());
  } while (p.sees("WHEN"));
  if (p.accept("ELSE")) args.push(p.expression());
  p.expect("END");
  return callNode("when", args, at);
}

function seesLambda(p: Parser): boolean {
  if (!p.sees("(")) return p.seesName() && p.peek(1).key === "->";
  let ahead = 1;
  while (p.seesName(ahead) && p.peek(ahead + 1).key === ",") ahead += 2;
  return p.peek(ahead + 1).key === ")" && p.peek(ahead + 2).key === "->";
}

function bracketed(p: Parser): Expression {
  const { at } = p;
  if (seesSubquery(p)) return { kind: "subquery", form: "scalar", query: p.bracketed(() => p.query()), at };
  const items = p.bracketed(() => p.list(() => parseNamed(p, false)));
  const [only] = items;
  return only && items.length === 1 && only.kind !== "alias" ? only : callNode("(,)", items, at);
}

export function parsePrimary(p: Parser): Expression {
  const { at } = p;
  if (seesLambda(p)) {
    const parameters = p.sees("(") ? p.names() : [p.name()];
    p.expect("->");
    return { kind: "lambda", parameters, operand: p.expression(), at };
  }
  const literal = parseLiteral(p);
  if (literal) return literal;
  if (p.sees("(")) return bracketed(p);
  if (p.accept("*")) return star(p, [], at);
  if (p.sees("CASE") && !standsAlone(p)) return caseExpression(p);
  if (p.flavour === "trino" && p.accept("ARRAY", "[")) {
    const items = p.sees("]") ? [] : p.list(() => p.expression());
    p.expect("]");
    return callNode("array", items, at);
  }
  if (p.sees("?") || p.sees(":")) throw p.refuse("a parameter marker");
  const isClause = p.sees("FROM") ? p.seesName(1) && !standsAlone(p) : p.peek(1).key === "BY" && startsClause(p);
  if (!p.seesName() || isClause) throw p.expected("an expression");
  if (p.peek(1).key === "(") return parseCall(p);
  const name = parseName(p);
  if (p.sees("(")) throw p.refuse(`the catalog function ${name.parts.join(".")}`, at);
  return p.accept(".", "*") ? star(p, name.parts, at) : name;
}
