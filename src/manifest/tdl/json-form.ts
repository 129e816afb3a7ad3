import type { Problems } from "../../diagnostics/problems.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { child, isNull, type Node, pairsOf, textOf } from "../yaml/node.js";
import type { Property } from "./properties.js";

const SIDES = ["input", "output"] as const;
const STREAM_KEYS = { path: "path", columns: "columns", delimiter: "delimiter", partCount: "part_count" };
const EVERY_STREAM = "_default";

/** Rewrites the JSON form of a task as the keys of the other form. */
class JsonForm {
  readonly properties: Property[] = [];

  constructor(private readonly problems: Problems) {}

  task(task: Node): void {
    this.expect(task, ["prefix", "sink", "tee", "op", "ds", "input", "output"]);
    this.add("task.input.sink", child(task, "sink"));
    this.add("task.tee.output", child(task, "tee"));
    const operations = this.named(task, "op", ["verb", "inputs", "outputs", "definitions"]);
    const at = child(task, "op")?.at ?? task.at;
    this.properties.push({ key: "task.operations", value: operations.map(([name]) => name).join(), keyAt: at, at });
    for (const [name, operation] of operations) this.operation(name, operation);
    for (const [name, stream] of this.named(task, "ds", SIDES)) this.stream(name, stream);
    for (const side of SIDES) {
      for (const { key, value } of pairsOf(child(task, side))) this.add(`${side}.${key}`, value);
    }
  }

  private operation(name: string, operation: Node): void {
    this.add(`op.operation.${name}`, child(operation, "verb"));
    for (const side of SIDES) {
      const streams = child(operation, `${side}s`);
      this.expect(streams, ["positional", "named"]);
      this.add(`op.${side}s.${name}`, child(streams, "positional"));
      for (const [slot, entry] of this.named(streams, "named", ["value"]))
        this.add(`op.${side}.${name}.${slot}`, child(entry, "value"));
    }
    for (const [parameter, entry] of this.named(operation, "definitions", ["value", "useDefaults"])) {
      if (textOf(child(entry, "useDefaults"))?.toLowerCase() !== "true")
        this.add(`op.definition.${name}.${parameter}`, child(entry, "value"));
    }
  }

  private stream(name: string, stream: Node): void {
    for (const side of SIDES) {
      const settings = child(stream, side);
      this.expect(settings, Object.keys(STREAM_KEYS));
      for (const [written, key] of Object.entries(STREAM_KEYS))
        this.add(`ds.${side}.${key}${name === EVERY_STREAM ? "" : `.${name}`}`, child(settings, written));
    }
  }

  private add(key: string, node: Node | undefined): void {
    if (!node || isNull(node)) return;
    const items = (node.kind === "list" ? node.items : [node]).map(textOf);
    if (items.includes(undefined))
      this.problems.error("bad-value", `${key} must be a text or a list of texts`, { at: node.at });
    else this.properties.push({ key, value: items.join(), keyAt: node.at, at: node.at });
  }

  /** The objects of the list under `key`, each with its name. */
  private named(owner: Node | undefined, key: string, keys: readonly string[]): [string, Node][] {
    const list = child(owner, key);
    if (!list || isNull(list)) return [];
    if (list.kind !== "list") this.problems.error("bad-value", `"${key}" must be a list`, { at: list.at });
    return (list.kind === "list" ? list.items : []).flatMap((item) => {
      this.expect(item, ["name", ...keys]);
      const name = textOf(child(item, "name"));
      if (name) return [[name, item]];
      this.problems.error("missing-key", `each item of "${key}" needs a "name"`, { at: item.at });
      return [];
    });
  }

  private expect(node: Node | undefined, keys: readonly string[]): void {
    if (node && !isNull(node) && node.kind !== "mapping")
      this.problems.error("bad-value", `this must be an object with ${keys.join(", ")}`, { at: node.at });
    for (const { key, at } of pairsOf(node)) {
      if (!keys.some((known) => known.toLowerCase() === key.toLowerCase()))
        this.problems.warn("unknown-key", `"${key}" is not a key here`, { at, hint: didYouMean(key, keys) });
    }
  }
}

export function propertiesOfJson(task: Node, problems: Problems): Property[] {
  const form = new JsonForm(problems);
  form.task(task);
  return form.properties;
}
