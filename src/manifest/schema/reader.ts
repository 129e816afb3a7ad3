import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import type { Position } from "../../diagnostics/position.js";
import { type Problem, Problems } from "../../diagnostics/problems.js";
import { closest, didYouMean } from "../../diagnostics/suggest.js";
import { reportUnset } from "../variables.js";
import {
  child,
  isNull,
  type Node,
  type Pair,
  pairsOf,
  type Scalar,
  textOf,
  toData,
  unsetWithin,
} from "../yaml/node.js";
import { optionsOf, settingPairs } from "../yaml/options.js";
import { markShortened, setOrigin } from "./origin.js";
import { type Form, type Shape, shapeOf } from "./shape.js";
import { bare, type Guards, strayKeyProblem } from "./stray-keys.js";

type FormOf<K> = Extract<Form, { kind: K }>;

const NOUNS = { scalar: "a single value", list: "a list", mapping: "a mapping" };
const BOOLEANS = new Map([
  ...["true", "yes", "on"].map((word) => [word, true] as const),
  ...["false", "no", "off"].map((word) => [word, false] as const),
]);

/**
 * Reads YAML by a zod definition, as people write it: keys and choices in any case, quoted numbers, one item for
 * a list. It reports every fault and goes on. A bad item or optional key is left out; a mapping goes only when a
 * required key does.
 */
export class SchemaReader {
  private faults = 0;

  constructor(
    readonly problems: Problems,
    private readonly guards: () => Guards = () => new Map(),
  ) {}

  /** @param name What messages call the value. */
  read<S extends z.ZodType>(schema: S, node: Node, name: string): z.output<S> | undefined {
    return this.readAny(schema, node, name) as z.output<S> | undefined;
  }

  private readAny(schema: z.ZodType, node: Node, name: string): unknown {
    const shape = shapeOf(schema);
    const { form } = shape;
    if (form.kind === "node") {
      if (shape.traits.label) this.hasUnset(node);
      return node;
    }
    if (node.kind === "scalar" && this.hasUnset(node)) return undefined;
    switch (form.kind) {
      case "options":
        return this.readOptions(node, name);
      case "list":
        return this.readList(shape, form, node, name);
      case "record":
        return this.isMapping(node, name) ? this.readRecord(shape, form, node, name) : undefined;
      case "mapping":
        return this.isMapping(node, name) ? this.readMapping(shape, form, node, name) : undefined;
      case "tagged":
        return this.isMapping(node, name) ? this.readTagged(shape, form, node, name) : undefined;
      case "either": {
        const fitting = form.members.find((member) => nodeKindFor(member) === node.kind);
        return this.readAny(fitting ?? form.members[0] ?? z.string(), node, name);
      }
      default:
        if (node.kind === "scalar") return this.readScalar(schema, form, node, name);
        return this.wrongKind(node, name, NOUNS.scalar, 'quote text that starts with "[" or "{", or holds ": "');
    }
  }

  private readScalar(schema: z.ZodType, form: Form, node: Scalar, name: string): unknown {
    const { text } = node.source;
    const result = schema.safeParse(coerced(form, node));
    if (result.success) return result.data;
    const hint = scalarHint(form, text, result.error.issues[0]);
    return this.fault("bad-value", `${name} cannot be ${text.trim() ? `"${text}"` : "empty"}`, node.at, hint);
  }

  private readOptions(node: Node, name: string): unknown {
    const stray = (node.kind === "list" ? node.items : [node]).find((item) => item.kind !== "mapping" && !isNull(item));
    if (stray) return this.wrongKind(stray, name, NOUNS.mapping, "write each setting as key: value");
    this.hasUnset(node);
    return optionsOf(settingPairs(node), this.problems);
  }

  private readList(shape: Shape, { item }: FormOf<"list">, node: Node, name: string): unknown {
    const isEmpty = node.kind === "mapping" && node.pairs.length === 0;
    const nodes = node.kind === "list" ? node.items : isEmpty ? [] : [node];
    // Among names, `null` is a name.
    const isBlank = (one: Node): boolean =>
      one.kind === "scalar" && one.isNull && (one.source.text === "" || nodeKindFor(item) !== "scalar");
    const before = this.faults;
    const items = nodes.filter((one) => !isBlank(one)).map((one) => this.readAny(item, one, `an item of ${name}`));
    const sound = items.filter((value) => value !== undefined);
    if (sound.length < items.length) markShortened(sound);
    return this.faults > before ? sound : this.checked(shape, sound, node.at, name);
  }

  private readRecord(shape: Shape, { value }: FormOf<"record">, node: Node, name: string): unknown {
    const pairs = new Map<string, Pair>();
    for (const pair of pairsOf(node)) this.keep(pairs, pair.key, pair, false);
    const before = this.faults;
    const entries = [...pairs].map(([key, pair]) => {
      if (reportUnset(pair.unset, this.problems)) this.faults++;
      if (!isNull(pair.value)) return [key, this.readAny(value, pair.value, `"${key}"`)];
      return [key, this.fault("bad-value", `"${key}" has no value`, pair.at, "to give the word null, quote it")];
    });
    return this.faults > before ? undefined : this.checked(shape, Object.fromEntries(entries), node.at, name);
  }

  private readTagged({ traits }: Shape, { tag, members }: FormOf<"tagged">, node: Node, name: string): unknown {
    const tagNode = child(node, tag);
    const written = textOf(tagNode);
    const names = [...members.keys()];
    if (!tagNode || written === undefined) {
      return this.fault("missing-key", `${name} needs "${tag}"`, node.at, didYouMean("", names));
    }
    const member = members.get(names.find((known) => bare(known) === bare(written)) ?? "");
    if (member && !traits.open) return this.readAny(member, node, written);
    if (this.hasUnset(node)) return undefined;
    if (!traits.open) {
      return this.fault("bad-value", `"${tag}" cannot be "${written}"`, tagNode.at, didYouMean(written, names));
    }
    const rest = pairsOf(node).filter((pair) => pair.value !== tagNode);
    const value = Object.fromEntries([[tag, written], ...rest.map((pair) => [pair.key, toData(pair.value)])]);
    const problems = new Problems();
    const known = member && new SchemaReader(problems, this.guards).readAny(member, node, written);
    const asMember = member && { value: known as Record<string, unknown> | undefined, problems: problems.list() };
    setOrigin(value, { at: node.at, written: new Map(), rest, faulty: false, asMember });
    return value;
  }

  private readMapping(shape: Shape, form: FormOf<"mapping">, node: Node, name: string): unknown {
    const before = this.faults;
    const { written, rest } = this.sortKeys(form, node);
    const entries: [string, unknown][] = [];
    const explained = new Set<Pair>();
    let whole = true;
    for (const [key, schema] of form.keys) {
      const pair = written.get(key);
      const { required } = shapeOf(schema);
      const value = pair && this.readAny(schema, pair.value, `"${pair.key}"`);
      if (value !== undefined || !required) entries.push([key, value ?? schema.parse(undefined)]);
      else whole = false;
      if (pair || !required) continue;
      const misspelt = rest.find((stray) => closest(stray.key, [key]));
      if (misspelt) explained.add(misspelt);
      const hint = misspelt ? `did you mean "${key}" for "${misspelt.key}"?` : shapeOf(schema).traits.description;
      this.fault("missing-key", `${name} needs "${key}"`, misspelt?.at ?? node.at, hint);
    }
    for (const pair of rest.filter((stray) => !explained.has(stray))) {
      this.add(strayKeyProblem(pair, form, shape.traits, this.guards()));
      if (shape.traits.passThrough && !shape.traits.label)
        this.hasUnset({ kind: "mapping", pairs: [pair], at: pair.at });
    }
    if (!whole) return undefined;
    const value = Object.fromEntries(entries.filter(([, item]) => item !== undefined));
    const faulty = this.faults > before;
    setOrigin(value, { at: node.at, written, rest, faulty });
    return faulty ? value : this.checked(shape, value, node.at, name);
  }

  private sortKeys({ keys }: FormOf<"mapping">, node: Node): { written: Map<string, Pair>; rest: Pair[] } {
    const written = new Map<string, Pair>();
    const rest: Pair[] = [];
    for (const pair of pairsOf(node)) {
      const known = spellingsOf(keys).get(pair.key.toLowerCase());
      if (!known) rest.push(pair);
      else if (!isNull(pair.value)) this.keep(written, known.key, pair, known.label);
      else if (known.needsValue) this.fault("bad-value", `"${pair.key}" has no value`, pair.at, known.needsValue);
    }
    return { written, rest };
  }

  private keep(pairs: Map<string, Pair>, key: string, pair: Pair, harmless: boolean): void {
    const earlier = pairs.get(key);
    pairs.set(key, pair);
    if (!earlier) return;
    const same = harmless || isDeepStrictEqual(toData(earlier.value), toData(pair.value));
    this.add({
      severity: same ? "warning" : "error",
      code: "duplicate-key",
      message: `"${pair.key}" repeats "${earlier.key}" of line ${earlier.at.line}`,
      ...pair.at,
      hint: 'keep one of them, or start a new item with "-"',
    });
  }

  /** Applies a container's own checks. Its parts have had theirs. */
  private checked({ core }: Shape, value: unknown, at: Position, name: string): unknown {
    const checks = (core.def.checks ?? []) as z.core.$ZodCheck<unknown>[];
    const issue =
      checks.length > 0
        ? z
            .unknown()
            .check(...checks)
            .safeParse(value).error?.issues[0]
        : undefined;
    if (!issue) return value;
    if (issue.code === "too_small") return this.fault("bad-value", `${name} cannot be empty`, at, "add an item");
    return this.fault("bad-value", `${name} is not valid`, at, issue.message);
  }

  private isMapping(node: Node, name: string): boolean {
    if (node.kind === "mapping" || isNull(node)) return true;
    const hint =
      node.kind === "list" ? 'remove the "-" before its keys' : "write its keys, indented, on the lines below";
    this.wrongKind(node, name, NOUNS.mapping, hint);
    return false;
  }

  private hasUnset(node: Node): boolean {
    const found = reportUnset(unsetWithin(node), this.problems);
    if (found) this.faults++;
    return found;
  }

  private wrongKind(node: Node, name: string, expected: string, hint: string): undefined {
    return this.fault("bad-value", `${name} must be ${expected}, not ${NOUNS[node.kind]}`, node.at, hint);
  }

  private fault(code: string, message: string, at: Position, hint: string | undefined): undefined {
    this.add({ severity: "error", code, message, ...at, hint });
    return undefined;
  }

  private add(problem: Problem | undefined): void {
    if (problem?.severity === "error") this.faults++;
    if (problem) this.problems.add(problem);
  }
}

type Spellings = ReadonlyMap<string, { readonly key: string; readonly label: boolean; readonly needsValue?: string }>;
const spellings = new WeakMap<object, Spellings>();

function spellingsOf(keys: FormOf<"mapping">["keys"]): Spellings {
  const found =
    spellings.get(keys) ??
    new Map(
      [...keys].flatMap(([key, schema]) => {
        const { aliases = [], label = false, needsValue } = shapeOf(schema).traits;
        return [key, ...aliases].map((spelling) => [spelling.toLowerCase(), { key, label, needsValue }] as const);
      }),
    );
  spellings.set(keys, found);
  return found;
}

function nodeKindFor(schema: z.ZodType): Node["kind"] {
  const { kind } = shapeOf(schema).form;
  if (kind === "list") return "list";
  return ["mapping", "record", "tagged", "options", "either", "node"].includes(kind) ? "mapping" : "scalar";
}

function coerced(form: Form, { source, at }: Scalar): unknown {
  const word = source.text.trim();
  switch (form.kind) {
    case "source":
      return { ...source, at };
    case "number":
      return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(word) ? Number(word) : word;
    case "boolean":
      return BOOLEANS.get(word.toLowerCase()) ?? word;
    case "choice":
      return form.choices.find((choice) => bare(choice) === bare(word)) ?? word;
    default:
      return source.text;
  }
}

function scalarHint(form: Form, text: string, issue: z.core.$ZodIssue | undefined): string | undefined {
  if (form.kind === "boolean") return "use true or false";
  if (form.kind === "choice") {
    const meant = closest(text, form.choices);
    return meant ? `did you mean "${meant}"?` : `use one of: ${form.choices.join(", ")}`;
  }
  if (issue?.code === "invalid_type") return `use a ${issue.expected === "int" ? "whole " : ""}number`;
  if (issue?.code === "too_small") return form.kind === "number" ? `use ${issue.minimum} or more` : "give it a value";
  return issue?.code === "too_big" ? `use ${issue.maximum} or less` : issue?.message;
}
