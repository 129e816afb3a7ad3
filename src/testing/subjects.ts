import { sameName } from "../data/types.js";
import { depotAddress, isDepotAddress } from "../depots/address.js";
import type { StoragePlace } from "../depots/place.js";
import { invalid } from "../diagnostics/errors.js";
import { didYouMean } from "../diagnostics/suggest.js";
import type { Target } from "../outputs/writer.js";
import type { Named } from "../plan/job.js";
import type { ViewNode } from "../runner/graph.js";
import type { PreparedJob } from "../runner/prepare.js";
import type { Sandbox } from "./sandbox.js";

/** The stand-in for a table that is written as an address, or as SQL names it. Undefined for any other name. */
export function tableNamed({ name, at }: Named, sandbox: Sandbox): StoragePlace | undefined {
  if (isDepotAddress(name)) return sandbox.resolve({ kind: "text", text: name, at });
  const [, depot, collection = "", dataset = ""] = /^([^./]+)\.([^./]+)\.([^./]+)$/.exec(name) ?? [];
  return depot === undefined ? undefined : sandbox.inDepot(depotAddress(depot, collection, [dataset], at));
}

export const locationOf = ({ place }: Pick<Target, "place">): string => (place as StoragePlace).location;

export interface Written {
  readonly target: Target;
  readonly node: ViewNode;
  readonly prepared: PreparedJob;
}

/** The output or quarantine that a test means, by its view's name or by its address. */
export function outputNamed(named: Named, jobs: readonly PreparedJob[], sandbox: Sandbox): Written {
  const all = jobs.flatMap((prepared) =>
    prepared.outputs.flatMap(({ target, quarantine, node }) => [
      { target, node, prepared, name: target.output.view.name },
      ...(quarantine ? [{ target: quarantine, node, prepared, name: quarantine.place.label }] : []),
    ]),
  );
  const { name, at } = named;
  const byName = all.filter((one) => sameName(one.name, name) || one.target.place.label === name);
  const table = byName.length > 0 ? undefined : tableNamed(named, sandbox);
  const found = table ? all.filter(({ target }) => locationOf(target) === table.location) : byName;
  const [first] = found;
  if (!first) {
    const hint = didYouMean(
      name,
      all.map((one) => one.name),
    );
    throw invalid("unknown-output", `the job has no output "${name}"`, { at, hint });
  }
  if (found.every(({ target }) => locationOf(target) === locationOf(first.target))) return first;
  const hint = `name it by its address: ${found.map(({ target }) => target.place.label).join(", ")}`;
  throw invalid("ambiguous-output", `several outputs are called "${name}"`, { at, hint });
}

/** The step or input that a test means. Of a name that one job repeats, it is the last. */
export function viewNamed({ name, at }: Named, jobs: readonly PreparedJob[]): ViewNode {
  const nodes = jobs.map(({ inputs, steps }) => [...inputs, ...steps].flatMap(({ node }) => node ?? []));
  const [first, second] = nodes.flatMap((own) => own.findLast((node) => sameName(node.name, name)) ?? []);
  if (first && !second) return first;
  if (first)
    throw invalid("ambiguous-view", `several jobs have a view "${name}"`, { at, hint: 'pick one with "select"' });
  const hint = didYouMean(
    name,
    nodes.flat().map((node) => node.name),
  );
  throw invalid("unknown-view", `the job has no step or input "${name}"`, { at, hint });
}
