import { Composer, type CST, isAlias, isScalar, isSeq, Lexer, LineCounter, type ParsedNode, Parser } from "yaml";
import { invalid } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import type { Problems } from "../../diagnostics/problems.js";
import { generatedText } from "../../diagnostics/source-text.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { LIMITS, pastLimit } from "../limits.js";
import { substitute, type Variables } from "../variables.js";
import { isNull, type Node, type Pair, type Scalar } from "./node.js";
import { scalarAnchors } from "./scalar-anchors.js";

const SYNTAX_HINTS = new Map([
  ["TAB_AS_INDENT", "indent with spaces"],
  ["BAD_INDENT", "line up the keys of a mapping and the dashes of a list, and close every bracket"],
  ["MISSING_CHAR", "check the indentation, and that every quote and bracket is closed"],
  ["BAD_DQ_ESCAPE", "in single quotes a backslash is an ordinary character"],
]);
const QUOTING_HINT = 'check the indentation, and quote a value that holds ": ", " #", "${" or a leading symbol';

/**
 * The documents of a YAML or JSON file, without the empty ones. Undefined if its syntax is wrong. Without
 * `variables`, a `$` is ordinary text.
 */
export function parseYaml(
  text: string,
  file: string,
  variables: Variables | undefined,
  problems: Problems,
): Node[] | undefined {
  const lines = new LineCounter();
  const positionOf = (offset: number): Position => {
    const { line, col } = lines.linePos(offset);
    return { file, line, column: col };
  };
  return problems.attempt(undefined, () => {
    const composer = new Composer({ schema: "failsafe", uniqueKeys: false, merge: false });
    const documents = [...composer.compose(tokensOf(text, lines, positionOf))];
    // After one syntax error the parser's further complaints are mostly its echoes.
    const errors = documents.flatMap((document) => document.errors.slice(0, 1));
    for (const { code, message, pos } of errors) {
      const at = positionOf(pos[0]);
      problems.error("yaml-syntax", message, {
        at,
        hint: pastingHint(text, at) ?? SYNTAX_HINTS.get(code) ?? QUOTING_HINT,
      });
    }
    if (errors.length > 0) return undefined;
    const builder = new TreeBuilder(text, variables, positionOf);
    return documents.map(({ contents }) => builder.build(contents, positionOf(0)).node).filter((node) => !isNull(node));
  });
}

/** What copying from a web page leaves behind, at or next to an error. */
function pastingHint(text: string, { line }: Position): string | undefined {
  const near = text
    .split("\n")
    .slice(Math.max(0, line - 2), line + 1)
    .join("\n");
  if (near.includes("\u00a0")) return "replace the no-break spaces (U+00A0) here by ordinary ones";
  return /^```/m.test(near) ? "remove the ``` lines around the manifest" : undefined;
}

/** Stops at the nesting limit, before anything recurses. */
function* tokensOf(text: string, lines: LineCounter, positionOf: (offset: number) => Position): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    // The stack also holds the document and the scalar in hand.
    if (parser.stack.length > LIMITS.nesting + 2) throw tooDeep(positionOf(parser.offset));
  }
  yield* parser.end();
}

function tooDeep(at: Position): Error {
  return pastLimit(`values are nested more than ${LIMITS.nesting} deep`, at, "look for unclosed brackets");
}

/** A node with the size and depth that it has once its aliases are expanded. */
interface Built {
  readonly node: Node;
  readonly size: number;
  readonly depth: number;
}

class TreeBuilder {
  private readonly anchors = new Map<string, Built>();
  private aliasedValues = 0;

  constructor(
    private readonly text: string,
    private readonly variables: Variables | undefined,
    private readonly positionOf: (offset: number) => Position,
  ) {}

  build(parsed: ParsedNode | null, fallback: Position): Built {
    if (!parsed) {
      const source = generatedText("");
      return leaf({ kind: "scalar", source, plain: true, isNull: true, unset: [], at: fallback });
    }
    const at = this.positionOf(parsed.range[0]);
    if (isAlias(parsed)) return this.expand(parsed.source, at);
    if (parsed.tag?.startsWith("!") && parsed.tag !== "!") {
      throw invalid("yaml-syntax", `"${parsed.tag}" is read as a YAML tag`, { at, hint: "put the value in quotes" });
    }
    const built = this.buildValue(parsed, at);
    if (built.depth > LIMITS.nesting) throw tooDeep(at);
    if (parsed.anchor) this.anchors.set(parsed.anchor, built);
    return built;
  }

  private buildValue(parsed: Exclude<ParsedNode, { source: string; resolve: unknown }>, at: Position): Built {
    if (isScalar(parsed)) {
      const [start, end] = parsed.range;
      const text = parsed.source;
      const written = this.text.slice(start, end);
      const anchors = scalarAnchors(text, written, parsed.type, (offset) => this.positionOf(start + offset));
      const plain = parsed.type === "PLAIN" && !parsed.tag?.endsWith(":str");
      const empty = plain && /^(|~|null|Null|NULL)$/.test(text);
      const source = { text, anchors };
      const filled = this.variables ? substitute(source, this.variables) : { source, unset: [] };
      return leaf({ kind: "scalar", ...filled, plain, isNull: empty, at });
    }
    if (isSeq<ParsedNode>(parsed)) {
      const items = parsed.items.map((item) => this.build(item, at));
      return branch({ kind: "list", items: items.map(({ node }) => node), at }, items);
    }
    const built = parsed.items.map((item) => {
      const key = this.build(item.key, at).node;
      return { key, value: this.build(item.value, key.at) };
    });
    const pairs = withMerges(built.map(({ key, value }) => pairOf(key, value.node)));
    return branch(
      { kind: "mapping", pairs, at },
      built.map(({ value }) => value),
    );
  }

  private expand(name: string, at: Position): Built {
    const built = this.anchors.get(name);
    if (!built) {
      throw invalid("yaml-syntax", `no complete value before this has the anchor &${name}`, {
        at,
        hint: didYouMean(name, this.anchors.keys()) ?? 'quote a value that starts with "*"',
      });
    }
    this.aliasedValues += built.size;
    if (this.aliasedValues > LIMITS.aliasedValues) {
      throw pastLimit(`aliases expand to more than ${LIMITS.aliasedValues} values`, at, "nest fewer aliases");
    }
    return built;
  }
}

function leaf(node: Scalar): Built {
  return { node, size: 1 + Math.floor(node.source.text.length / LIMITS.charactersPerValue), depth: 0 };
}

function branch(node: Node, children: readonly Built[]): Built {
  return {
    node,
    size: children.reduce((sum, { size }) => sum + size, 1),
    depth: children.reduce((most, { depth }) => Math.max(most, depth), 0) + 1,
  };
}

function pairOf(key: Node, value: Node): Pair {
  if (key.kind === "scalar") return { key: key.source.text, value, unset: key.unset, at: key.at };
  throw invalid("yaml-syntax", "a key must be text", {
    at: key.at,
    hint: "if {{…}} is a blank, fill it in; if it is text, put it in quotes",
  });
}

/** A mapping's own keys win over those that `<<` brings in, and an earlier merge over a later. */
function withMerges(pairs: readonly Pair[]): Pair[] {
  const result = pairs.filter(({ key }) => key !== "<<");
  for (const { value } of pairs.filter(({ key }) => key === "<<")) {
    for (const merged of value.kind === "list" ? value.items : [value]) {
      if (merged.kind !== "mapping") {
        throw invalid("yaml-syntax", '"<<" takes mappings', { at: merged.at, hint: "write <<: *anchor" });
      }
      const taken = new Set(result.map(({ key }) => key));
      for (const pair of merged.pairs) if (!taken.has(pair.key)) result.push(pair);
    }
  }
  return result;
}
