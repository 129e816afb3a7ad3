import type { Problems } from "../../diagnostics/problems.js";
import type { StepMemory } from "../../steps/function.js";

/** What the steps of a load remember, by key. Each `state` is JSON data with a version of its own. */
export type StepStates = Readonly<Record<string, { readonly state: unknown; readonly summary?: string }>>;

/** The steps' state during one window. It is recorded with the window, and moves on only when that is finished. */
export class StepMemories {
  private readonly next = new Map<string, StepStates[string] | undefined>();

  constructor(private readonly earlier: StepStates = {}) {}

  /** State that nobody claims in a window is forgotten. A repeated name gets a number. */
  claim(name: string): StepMemory {
    let key = name;
    for (let copy = 2; this.next.has(key); copy++) key = `${name} #${copy}`;
    this.next.set(key, this.earlier[key]);
    return {
      earlier: this.earlier[key]?.state,
      keep: (state, summary) => void this.next.set(key, { state, summary }),
    };
  }

  /** What the next window starts from. */
  settle(problems: Problems): StepStates {
    for (const [key, { summary }] of Object.entries(this.earlier)) {
      if (summary && !this.next.has(key))
        problems.warn("step-forgotten", `the job no longer has "${key}", whose state is dropped: ${summary}`);
    }
    return Object.fromEntries([...this.next].flatMap(([key, kept]) => (kept ? [[key, kept]] : [])));
  }
}
