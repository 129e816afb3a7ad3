import { rememberSecretsIn } from "../../data/loose-secrets.js";
import { isAbsent, isRecord } from "../../data/loose-values.js";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import type { Expression, StoredPart } from "../../plan/expression.js";
import type { Procedure, Routine } from "../../plan/procedure.js";
import { DataFrame, type Host } from "../../steps/library/host.js";
import { type Environment, evaluate, type Reference } from "./evaluate.js";
import type { State } from "./state.js";

export interface Lookups extends Pick<Host, "credential" | "warn"> {
  /** The routine as data. */
  routine(wanted: string | Routine): Promise<unknown>;
}

const DEEPEST_INDIRECTION = 100;

const SEQUENCE_METHODS = new Map<string, (items: string | readonly unknown[]) => unknown>([
  ["size", (items) => items.length],
  ["length", (items) => items.length],
  ["isEmpty", (items) => items.length === 0],
  ["nonEmpty", (items) => items.length > 0],
  ["head", (items) => items[0]],
  ["last", (items) => items.at(-1)],
]);

function member(owner: NonNullable<unknown>, key: string, callsMethods: boolean): unknown {
  const isSequence = Array.isArray(owner) || typeof owner === "string";
  if (Array.isArray(owner) && /^_\d+$/.test(key)) return owner[Number(key.slice(1)) - 1];
  const isOpen = typeof owner === "object" && !isSequence && !(owner instanceof DataFrame);
  if (isOpen) {
    const value = isRecord(owner) && !Object.hasOwn(owner, key) ? undefined : Reflect.get(owner, key);
    if (typeof value !== "function") return value;
    return callsMethods && value.length === 0 ? value.call(owner) : undefined;
  }
  if (!callsMethods) return undefined;
  const method = SEQUENCE_METHODS.get(key);
  if (method && isSequence) return method(owner);
  throw unsupported(`the JVM method "${key}"`, { hint: "use a library step or a script" });
}

/** Gives expressions their values in one state. */
export class References implements Environment {
  constructor(
    private readonly procedure: Procedure,
    private readonly state: State,
    private readonly lookups: Lookups,
    private readonly nesting = { depth: 0, inAlias: false },
  ) {}

  get dropsMissing(): boolean {
    return this.state.variables.get(this.procedure.program.vocabulary.settings.dropsMissing) !== false;
  }

  missing({ written }: { written: string }): string {
    const { nothing } = this.procedure.program.vocabulary;
    const hint = "if this text is meant as it stands, give the parameter the type script";
    this.lookups.warn("missing-value", `${written} has no value, and becomes the text ${nothing}`, hint);
    return nothing;
  }

  valueOf(expression: Expression): Promise<unknown> {
    return evaluate(expression, this);
  }

  async resolve(reference: Reference): Promise<unknown> {
    const { state, lookups } = this;
    switch (reference.kind) {
      case "variable": {
        const [name = "", ...path] = reference.path;
        const isAlias = !this.nesting.inAlias && Object.hasOwn(state.aliases, name);
        return this.descend(isAlias ? await this.reread(state.aliases[name], true) : state.variables.get(name), path);
      }
      case "stored": {
        const [first = "", ...rest] = reference.path;
        const other = rest.length > 0 ? state.stores.get(first) : undefined;
        const [name = "", ...path] = other ? rest : reference.path;
        return this.partOf((other ?? state.store).get(name), reference.part, path);
      }
      case "previous": {
        const id = state.variables.get(this.procedure.program.vocabulary.position.previous);
        return this.partOf(state.store.get(String(id)), reference.part, reference.path);
      }
      case "indirect":
        return this.reread(await this.valueOf(reference.value), this.nesting.inAlias);
      case "credential": {
        const [name = "", ...path] = reference.path;
        const value = this.descend(await lookups.credential(name), path, true);
        if (path.length > 0) rememberSecretsIn({ [String(path.at(-1))]: value }, true);
        return value;
      }
      case "routine-named":
        return lookups.routine(reference.id);
      case "routine":
        return lookups.routine(reference.routine);
    }
  }

  private reread(value: unknown, inAlias: boolean): unknown {
    if (typeof value !== "string") return value;
    const depth = this.nesting.depth + 1;
    if (depth > DEEPEST_INDIRECTION) throw invalid("bad-argument", `the value "${value}" leads back to itself`);
    const inner = new References(this.procedure, this.state, this.lookups, { depth, inAlias });
    return inner.valueOf(this.procedure.compiler.expression(value));
  }

  private partOf(stored: unknown, part: StoredPart, path: readonly string[]): unknown {
    return this.descend(stored, part === "whole" ? path : [this.procedure.program.vocabulary.outcome[part], ...path]);
  }

  private descend(start: unknown, path: readonly string[], callsMethods = false): unknown {
    const calls = callsMethods || this.state.variables.get(this.procedure.program.vocabulary.settings.callsMethods);
    return path.reduce((owner, key) => (isAbsent(owner) ? undefined : member(owner, key, calls === true)), start);
  }
}
