import { rememberSecretsIn } from "../../data/loose-secrets.js";
import { isRecord, type LooseRecord } from "../../data/loose-values.js";
import type { Vocabulary } from "../../plan/procedure.js";
import type { MessageKind, Outcome } from "../../steps/library/host.js";
import type { TempViews } from "./temp-views.js";

type Store = Map<string, unknown>;

/** What one line of a procedure's walk can see. Lines that run side by side each have their own. */
export class State {
  variables = new Map<string, unknown>();
  /** By routine: its parameters, and the outcome of each step that has run. */
  stores = new Map<string, Store>();
  /** The named values by which steps have set variables and aliases on this line, for the line that it came from. */
  readonly updates = new Map<string, unknown>();
  routine = "";
  /** The groups and the items of forks that lead here, as `load/each[2]`. */
  trail: readonly string[] = [];

  /** @param messages Those of the routine that is running, shared by all its lines. */
  constructor(
    private readonly vocabulary: Vocabulary,
    public views: TempViews,
    readonly messages: { readonly kind: MessageKind; readonly message: string }[] = [],
  ) {}

  get store(): Store {
    const store = this.stores.get(this.routine) ?? new Map();
    this.stores.set(this.routine, store);
    return store;
  }

  get aliases(): LooseRecord {
    const aliases = this.variables.get(this.vocabulary.settings.aliases);
    return isRecord(aliases) ? aliases : {};
  }

  /** A line that starts from what this one sees now. */
  copy(trail = this.trail): State {
    const copy = new State(this.vocabulary, this.views, this.messages);
    copy.variables = new Map(this.variables);
    copy.stores = new Map([...this.stores].map(([id, store]) => [id, new Map(store)]));
    return Object.assign(copy, { routine: this.routine, trail });
  }

  mark(position: keyof Vocabulary["position"], value: string): void {
    this.variables.set(this.vocabulary.position[position], value);
  }

  save(step: string, { value, named }: Outcome): void {
    const keys = this.vocabulary.outcome;
    this.store.set(step, { [keys.value]: value, [keys.named]: named });
  }

  outcomeOf(step: string): Outcome | undefined {
    const stored = this.store.get(step);
    const keys = this.vocabulary.outcome;
    return isRecord(stored) ? { value: stored[keys.value], named: stored[keys.named] as Outcome["named"] } : undefined;
  }

  /** Carries out those of the named values that set variables and aliases. */
  update(named: Iterable<readonly [string, unknown]>): void {
    const { prefixes, settings } = this.vocabulary;
    for (const [key, value] of named) {
      if (key.startsWith(prefixes.variable)) this.variables.set(key.slice(prefixes.variable.length), value);
      else if (key.startsWith(prefixes.alias))
        this.variables.set(settings.aliases, { ...this.aliases, [key.slice(prefixes.alias.length)]: value });
      else continue;
      this.updates.set(key, value);
      if (key.startsWith(prefixes.variable)) rememberSecretsIn({ [key]: value });
    }
  }

  /** What a procedure that follows this one inherits. */
  legacy(): LooseRecord {
    const keys = this.vocabulary.inherited;
    return {
      [keys.stores]: Object.fromEntries([...this.stores].map(([id, store]) => [id, Object.fromEntries(store)])),
      [keys.variables]: Object.fromEntries(this.variables),
    };
  }
}
