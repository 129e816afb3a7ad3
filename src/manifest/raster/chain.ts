import type { Position } from "../../diagnostics/position.js";
import type { Problems } from "../../diagnostics/problems.js";
import { closest } from "../../diagnostics/suggest.js";
import { reportUnset } from "../variables.js";
import { child, type Node, textOf, unsetWithin } from "../yaml/node.js";

type Material = "nothing" | "rasters" | "a layer" | "levels";

const OPERATIONS = {
  "read.hadoop": ["nothing", "rasters"],
  "read.s3": ["nothing", "rasters"],
  "transform.per-tile-reproject": ["rasters", "rasters"],
  "transform.tile-to-layout": ["rasters", "a layer"],
  "transform.retile-to-layout": ["a layer", "a layer"],
  "transform.buffered-reproject": ["a layer", "a layer"],
  "transform.pyramid": ["a layer", "levels"],
  write: ["levels", "levels"],
} as const satisfies Record<string, readonly [takes: Material, gives: Material]>;

export type Operation = keyof typeof OPERATIONS;

const FAMILIES = ["singleband.spatial", "singleband.temporal", "multiband.spatial", "multiband.temporal"];
const TYPES = new Map<string, Pick<Stage, "family" | "operation">>(
  FAMILIES.flatMap((family) =>
    (Object.keys(OPERATIONS) as Operation[]).map(
      (operation) => [`${family}.${operation}`, { family, operation }] as const,
    ),
  ),
);

/** In their order, each with the stage that first gives it. */
const MAKERS: readonly (readonly [Material, string])[] = [
  ["nothing", ""],
  ["rasters", "a reader"],
  ["a layer", "tile-to-layout"],
  ["levels", "pyramid"],
];

export interface Stage {
  readonly family: string;
  readonly operation: Operation;
  readonly node: Node;
  /** Of its type. */
  readonly at: Position;
}

function stageOf(node: Node, problems: Problems): Stage | undefined {
  const written = child(node, "type");
  const type = textOf(written);
  if (!written || type === undefined) {
    problems.error("missing-key", 'a stage needs "type"', {
      at: node.at,
      hint: `give one such as "${FAMILIES[0]}.read.hadoop"`,
    });
    return undefined;
  }
  const known = TYPES.get(type);
  if (known || reportUnset(unsetWithin(written), problems)) return known && { ...known, node, at: written.at };
  const meant = closest(type, [...TYPES.keys()]);
  const hint = meant
    ? `did you mean "${meant}"?`
    : `write <singleband|multiband>.<spatial|temporal>. and one of: ${Object.keys(OPERATIONS).join(", ")}`;
  problems.error("bad-value", `there is no stage of the type "${type}"`, { at: written.at, hint });
  return undefined;
}

function checkLink(given: Material, { operation, at }: Stage, problems: Problems): void {
  const [taken] = OPERATIONS[operation];
  if (taken === given) return;
  const [from = 0, to = 0] = [given, taken].map((material) => MAKERS.findIndex(([known]) => known === material));
  const missing = MAKERS.slice(from + 1, to + 1).map(([, maker]) => maker);
  const hint =
    to === 0
      ? "a pipeline has one reader, which comes first"
      : to > from
        ? `put ${missing.join(" and ")} before it`
        : `move it before ${MAKERS[to + 1]?.[1]}`;
  problems.error("bad-chain", `${operation} takes ${taken}, but is given ${given}`, { at, hint });
}

/** The stages whose type is known. Reports each that is of another family, or does not take what it is given. */
export function checkChain(nodes: readonly Node[], problems: Problems): Stage[] {
  const stages: Stage[] = [];
  let given: Material | undefined = "nothing";
  for (const node of nodes) {
    const stage = stageOf(node, problems);
    if (stage && given) checkLink(given, stage, problems);
    given = stage && OPERATIONS[stage.operation][1];
    if (!stage) continue;
    const { family } = stages[0] ?? stage;
    if (stage.family !== family) {
      problems.error("bad-chain", `this stage is ${stage.family}, but the pipeline is ${family}`, {
        at: stage.at,
        hint: `use "${family}.${stage.operation}"`,
      });
    }
    stages.push(stage);
  }
  return stages;
}
