import { invalid } from "../../diagnostics/errors.js";
import type { Instruction } from "../../plan/procedure.js";

type Opener = Instruction & { readonly kind: "fork" | "split" };

interface Region {
  readonly inside: ReadonlySet<string>;
  /** Its join or merge. Without one, its paths run to the pipeline's end. */
  readonly end?: string;
}

const CLOSERS = { fork: "join", split: "merge" } as const;

export function isOpener(step: Instruction): step is Opener {
  return step.kind in CLOSERS;
}

function startsOf(opener: Opener): readonly string[] {
  return opener.kind === "fork" ? [opener.first] : opener.firsts;
}

/** The steps that can come straight after this one. */
export function successorsOf(step: Instruction): string[] {
  const own = isOpener(step) ? startsOf(step) : step.kind === "branch" ? step.cases.map(({ next }) => next) : [];
  return [...own, step.next, step.onError].filter((id) => id !== undefined);
}

/** The steps between a fork or split and the step at which its paths meet again. */
export function regionOf(
  opener: Opener,
  steps: ReadonlyMap<string, Instruction>,
  around: readonly Opener[] = [],
): Region {
  const { kind, id: own, at } = opener;
  if (around.includes(opener))
    throw invalid("bad-flow", `the ${kind} "${own}" leads back to itself`, { at, hint: `add a ${CLOSERS[kind]} step` });
  const inside = new Set<string>();
  const ends = new Set<string>();
  const reached = new Set<string | undefined>(startsOf(opener));
  for (const id of reached) {
    const step = id === undefined ? undefined : steps.get(id);
    if (!step) continue;
    (step.kind === CLOSERS[kind] ? ends : inside).add(step.id);
    if (isOpener(step)) {
      const inner = regionOf(step, steps, [...around, opener]);
      for (const one of inner.inside) inside.add(one);
      reached.add(step.onError).add(inner.end && steps.get(inner.end)?.next);
    } else if (inside.has(step.id)) for (const next of successorsOf(step)) reached.add(next);
  }
  const [end, other] = ends;
  if (other === undefined) return { inside, end };
  throw invalid("bad-flow", `the paths of the ${kind} "${own}" end at both "${end}" and "${other}"`, {
    at,
    hint: `lead them to one ${CLOSERS[kind]} step`,
  });
}
