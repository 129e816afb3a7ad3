import type { Position } from "../diagnostics/position.js";
import type { Problems } from "../diagnostics/problems.js";
import { didYouMean } from "../diagnostics/suggest.js";
import type { Input } from "../plan/input.js";
import type { Step } from "../plan/step.js";

/** An input or a step, with what it reads and how often it is read. */
export interface ViewNode {
  readonly name: string;
  readonly origin: Input | Step;
  readonly reads: readonly ViewNode[];
  readers: number;
}

/** The views that are defined at one point of a job, by name in lower case. */
export type Names = ReadonlyMap<string, ViewNode>;

export function withNode(names: Names, name: string, node: ViewNode): Names {
  return new Map(names).set(name.toLowerCase(), node);
}

export function findNode(
  names: Names,
  name: string,
  at: Position | undefined,
  problems: Problems,
): ViewNode | undefined {
  const node = names.get(name.toLowerCase());
  if (!node) {
    const known = [...names].map(([key, other]) => (other.name.toLowerCase() === key ? other.name : key));
    problems.error("unknown-view", `no input or earlier step is called "${name}"`, {
      at,
      hint: didYouMean(name, known),
    });
  }
  return node;
}

/** The node and all that it reads, at any distance. */
export function upstream(node: ViewNode, found = new Set<ViewNode>()): Set<ViewNode> {
  if (!found.has(node)) {
    found.add(node);
    for (const read of node.reads) upstream(read, found);
  }
  return found;
}
