import type { Position } from "../diagnostics/position.js";
import type { Problems } from "../diagnostics/problems.js";
import { didYouMean } from "../diagnostics/suggest.js";
import type { Named } from "../plan/job.js";

export interface Dependent {
  readonly name: Named;
  readonly dependencies: readonly Named[];
}

/** Keeps the first of each name, and reports the others. */
export function withoutRepeats<T>(
  items: readonly T[],
  nameOf: (item: T) => { readonly name: string; readonly at: Position },
  noun: string,
  problems: Problems,
): T[] {
  const seen = new Set<string>();
  return items.filter((item) => {
    const { name, at } = nameOf(item);
    if (!seen.has(name)) return seen.add(name);
    problems.error("duplicate-name", `another ${noun} is also named "${name}"`, { at, hint: "give each its own name" });
    return false;
  });
}

/** The dependencies of each name. Those that are unknown or close a cycle are reported and left out. */
export function soundDependencies(items: readonly Dependent[], problems: Problems): Map<string, string[]> {
  const written = new Map(items.map(({ name, dependencies }) => [name.name, dependencies]));
  const sound = new Map<string, string[]>();
  // The path is kept by hand, since a long chain would overflow the call stack.
  const path = new Map<string, Iterator<Named, undefined>>();
  const stack: string[] = [];
  const enter = (name: string): void => {
    if (sound.has(name)) return;
    sound.set(name, []);
    path.set(name, (written.get(name) ?? []).values());
    stack.push(name);
  };
  for (const start of written.keys()) {
    enter(start);
    for (let current = stack.at(-1); current !== undefined; current = stack.at(-1)) {
      const next = path.get(current)?.next().value;
      if (!next) {
        path.delete(current);
        stack.pop();
      } else if (!written.has(next.name)) {
        problems.error("unknown-dependency", `"${current}" depends on "${next.name}", which is not defined`, {
          at: next.at,
          hint: didYouMean(next.name, written.keys()),
        });
      } else if (path.has(next.name)) {
        const cycle = [...stack.slice(stack.indexOf(next.name)), next.name].join(" -> ");
        problems.error("dependency-cycle", `the dependencies form a cycle: ${cycle}`, {
          at: next.at,
          hint: "remove one of them",
        });
      } else {
        sound.get(current)?.push(next.name);
        enter(next.name);
      }
    }
  }
  return sound;
}
