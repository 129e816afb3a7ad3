import type { z } from "zod";
import type { Problem } from "../../diagnostics/problems.js";
import { closest, didYouMean } from "../../diagnostics/suggest.js";
import { type Pair, pairsWithin } from "../yaml/node.js";
import { type Form, partsOf, shapeOf, type Traits } from "./shape.js";

/** The keys that must not be misplaced, each with the paths at which it belongs. */
export type Guards = ReadonlyMap<string, readonly string[]>;

export function guardsOf(root: z.ZodType): Guards {
  const guards = new Map<string, string[]>();
  const seen = new Set<z.ZodType>();
  // Breadth first, so that a definition used in several places is known by its shortest path.
  const queue = [{ schema: root, path: "" }];
  for (const { schema, path } of queue) {
    const shape = shapeOf(schema);
    if (seen.has(shape.core)) continue;
    seen.add(shape.core);
    for (const [step, part] of partsOf(shape)) {
      const key = step.slice(1);
      const inner = (path + step).replace(/^\.|^.*\.(?=job\.)/, "");
      if (shapeOf(part).traits.guard === "place") guards.set(key, [...(guards.get(key) ?? []), inner]);
      queue.push({ schema: part, path: inner });
    }
  }
  return guards;
}

/** In lower case and without separators. */
export function bare(word: string): string {
  return word.toLowerCase().replace(/[-_\s]/g, "");
}

function resembling(word: string, candidates: Iterable<string>): string | undefined {
  const all = [...candidates];
  return all.find((candidate) => bare(candidate) === bare(word)) ?? closest(word, all);
}

function mistakenFor(word: string, keys: ReadonlyMap<string, z.ZodType>): string | undefined {
  return [...keys].find(([, schema]) => shapeOf(schema).traits.mistakenAs?.map(bare).includes(bare(word)))?.[0];
}

/** The guarded key that `word` is mistaken for, one level further down. */
function mistakenBelow(word: string, keys: ReadonlyMap<string, z.ZodType>): string | undefined {
  const forms = [...keys.values()].map((schema) => shapeOf(schema).form);
  return forms.map((form) => (form.kind === "mapping" ? mistakenFor(word, form.keys) : undefined)).find(Boolean);
}

const MOST_PLACES = 3;

/** What to say of a key that a mapping does not declare. Nothing, if it is an ordinary setting to pass on. */
export function strayKeyProblem(
  { key, value, at }: Pair,
  { keys, strict }: Extract<Form, { kind: "mapping" }>,
  { passThrough, tolerates = [] }: Traits,
  guards: Guards,
): Problem | undefined {
  const problem = (severity: Problem["severity"], message: string, hint: string | undefined): Problem => {
    const code = message.startsWith("unknown") ? "unknown-key" : "misplaced-key";
    return { severity, code, message, ...at, hint };
  };
  const placesOf = (guarded: string): string =>
    `it belongs at ${[...new Set(guards.get(guarded))].slice(0, MOST_PLACES).join(" or ")}`;
  const unsafe = `unknown key "${key}", which is not safe to ignore`;
  const guarded = [...guards.keys()].filter((name) => !tolerates.includes(name));
  const meant = mistakenFor(key, keys) ?? resembling(key, keys.keys());
  const meantSchema = meant === undefined ? undefined : keys.get(meant);
  const hint = didYouMean(meant ?? key, keys.keys());

  const exact = guarded.find((name) => bare(name) === bare(key) && !keys.has(name));
  if (exact) return problem("error", `"${key}" has no effect here, and is not safe to ignore`, placesOf(exact));
  if (strict || (meantSchema && shapeOf(meantSchema).traits.guard)) return problem("error", unsafe, hint);
  const distant = meant === undefined ? (mistakenBelow(key, keys) ?? resembling(key, guarded)) : undefined;
  if (distant) return problem("error", unsafe, `did you mean "${distant}"? ${placesOf(distant)}`);
  const inner = pairsWithin(value).find((pair) => guarded.some((name) => bare(name) === bare(pair.key)));
  if (inner) return problem("error", `${unsafe}: it holds "${inner.key}"`, hint);
  if (!passThrough) return problem("warning", `unknown key "${key}" is ignored`, hint);
  return meant === undefined ? undefined : problem("warning", `unknown key "${key}" is passed on as it is`, hint);
}
