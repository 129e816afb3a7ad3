import { invalid, unsupported } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { Call } from "./call.js";
import { type Keys, namesOf } from "./keys.js";
import type { Operation, Slots } from "./operation.js";
import { operations } from "./operations/index.js";
import type { Given, Parameter } from "./parameters.js";
import { KIND_NAMES, type Stream } from "./shape.js";
import type { Source } from "./source.js";
import type { Side } from "./stream-keys.js";
import type { Streams } from "./streams.js";

const READING_KEYS = ["input.columns", "input.delimiter", "input.separator"];

/** Turns one listed operation into steps. All that is wrong with it is reported, and its outputs keep their names. */
export class OperationCompiler {
  private isFaulty = false;
  private readonly given = new Map<string, Given>();

  constructor(
    private readonly name: string,
    private at: Position,
    private readonly keys: Keys,
    private readonly streams: Streams,
  ) {}

  compile(): void {
    const operation = this.attempt(() => this.declaration());
    if (operation) this.apply(operation);
    else for (const key of this.keys.endings("").filter((key) => this.owns(key))) this.keys.peek(key);
    if (!this.isFaulty) return;
    const slots = this.keys.endings(`op.output.${this.name}.`).map((slot) => `op.output.${this.name}.${slot}`);
    for (const key of [`op.outputs.${this.name}`, ...slots]) {
      const setting = this.keys.peek(key);
      if (setting?.unset.length) this.streams.isIncomplete = true;
      for (const output of namesOf(setting)) this.streams.addUnknown(output, this.at);
    }
  }

  private owns(key: string): boolean {
    return `${key.replace(/^op\.\w+\./, "")}.`.startsWith(`${this.name}.`);
  }

  private attempt<T>(work: () => T, at = this.at): T | undefined {
    const result = this.keys.problems.attempt(at, () => [work()]);
    this.isFaulty ||= !result;
    return result?.[0];
  }

  private declaration(): Operation {
    const setting = this.keys.filled(`op.operation.${this.name}`);
    if (!setting) {
      throw invalid("missing-key", `the operation "${this.name}" has no key op.operation.${this.name}`, {
        hint: didYouMean(this.name, this.keys.endings("op.operation.")),
      });
    }
    this.at = setting.at;
    const verb = setting.value.trim();
    const operation = operations.get(verb);
    if (operation) return operation;
    throw unsupported(`the verb "${verb}"`, { at: setting.at, hint: didYouMean(verb, operations.keys()) });
  }

  private apply(operation: Operation): void {
    const listed = this.attempt(() => this.slotted("input", operation.inputs, operation.verb));
    const outputs = this.attempt(() => this.slotted("output", operation.outputs, operation.verb));
    const sources = listed && this.attempt(() => this.sourcesOf(listed, operation));
    const inputs = Object.fromEntries(
      Object.keys(operation.inputs.kinds).map((slot, index) => [slot, sources?.[index]]),
    );
    const args = Object.entries(operation.parameters).map(([name, parameter]) => [
      name,
      this.attempt(() => this.argument(name, parameter, parameter.slot ? inputs[parameter.slot] : sources?.[0])),
    ]);
    if (this.isFaulty || !sources || !outputs) return;
    const { name, at, given, streams } = this;
    const call = new Call({ name, at, inputs: inputs as Record<string, Source>, sources, outputs, given }, streams);
    const made = [this.attempt(() => operation.compile(Object.fromEntries(args), call)) ?? []].flat();
    for (const [index, stream] of made.entries()) {
      const output = outputs[index];
      if (output) streams.add(output.value, stream, at, output.at);
    }
  }

  /** The streams that the task gives one side of the operation, in the order of its slots. */
  private slotted(side: Side, { style, kinds, optional = [] }: Slots, verb: string): Given[] {
    const slots = Object.keys(kinds);
    const missing = (key: string): Error =>
      invalid("missing-key", `the operation "${this.name}" needs ${key}`, {
        hint: style === "named" ? `the ${side}s of ${verb} are named: ${slots.join(", ")}` : undefined,
      });
    if (style === "named") {
      return slots.flatMap((slot) => {
        const setting = this.keys.filled(`op.${side}.${this.name}.${slot}`);
        if (!setting && !optional.includes(slot)) throw missing(`op.${side}.${this.name}.${slot}`);
        return setting ? [{ ...setting, value: setting.value.trim() }] : [];
      });
    }
    const setting = this.keys.get(`op.${side}s.${this.name}`);
    const names = namesOf(setting);
    if (!setting || names.length === 0) throw missing(`op.${side}s.${this.name}`);
    if (style === "any" || names.length === slots.length) return names.map((value) => ({ ...setting, value }));
    throw invalid(
      "bad-value",
      `${verb} has ${slots.length} ${side}${slots.length > 1 ? "s" : ""}, not ${names.length}`,
      {
        at: setting.at,
      },
    );
  }

  private sourcesOf(listed: readonly Given[], { inputs, verb }: Operation): Source[] {
    const find = ({ value, at }: Given): Stream[] => {
      if (inputs.style === "any") return this.streams.expand(value, READING_KEYS, at);
      if (!value.endsWith("*")) return [this.streams.find(value, at)];
      throw invalid("bad-value", `${verb} cannot take the wildcard ${value}`, {
        at,
        hint: "merge its streams with union",
      });
    };
    const kinds = Object.values(inputs.kinds);
    const found = listed.flatMap((given) => find(given).map((stream) => ({ stream, at: given.at })));
    return found.map(({ stream, at }, index) => {
      const wanted = kinds[Math.min(index, kinds.length - 1)] ?? [];
      if (stream.isUnknown || wanted.includes(stream.kind))
        return this.streams.source(stream, `the operation "${this.name}"`, `in${index + 1}`);
      const takes = wanted.map((kind) => KIND_NAMES[kind]).join(" or ");
      throw invalid(
        "type-mismatch",
        `${verb} takes ${takes} here, but "${stream.name}" holds ${KIND_NAMES[stream.kind]}`,
        {
          at,
        },
      );
    });
  }

  private argument(name: string, parameter: Parameter<unknown>, source: Source | undefined): unknown {
    const key = `op.definition.${this.name}.${name}`;
    const { fallback, isOptional, summary, type } = parameter;
    const setting = isOptional || fallback !== undefined ? this.keys.filled(key) : this.keys.get(key);
    if (setting) this.given.set(name, setting);
    const given = setting ?? (fallback === undefined ? undefined : { key, value: fallback, at: this.at });
    // Without its input, whose fault has been reported, a column cannot be looked for.
    if (given && !source && type.startsWith("column")) return undefined;
    if (given) return this.attempt(() => parameter.read(given, source as Source), given.at);
    if (isOptional) return undefined;
    throw invalid("missing-key", `the operation "${this.name}" needs ${key}`, { hint: summary });
  }
}
