import { typeName } from "../data/types.js";
import { toFirnError } from "../diagnostics/errors.js";
import { sql } from "../dialect/spark-text.js";
import type { Session, View } from "../engines/engine.js";
import type { ViewNode } from "./graph.js";
import { ask, type JobContext } from "./job-context.js";
import { elapsedSince } from "./result.js";
import type { JobViews } from "./views.js";

/** A job's views and outputs as they were in one run. Each comes after all that it reads. */
export interface JobGraph {
  readonly nodes: readonly GraphNode[];
}

export interface GraphNode {
  /** `table`: one that SQL names directly. */
  readonly kind: "input" | "table" | "step" | "output" | "quarantine";
  readonly name: string;
  readonly address?: string;
  /** Indexes of other nodes. */
  readonly reads: readonly number[];
  readonly sql?: string;
  /** From a query of its own, which took `countMs`. */
  readonly rows?: number;
  readonly countMs?: number;
  /** Why the rows could not be counted. */
  readonly error?: string;
  readonly lineage?: readonly ColumnLineage[];
}

export interface ColumnLineage extends Trace {
  readonly name: string;
  readonly type: string;
}

interface Trace {
  /** The columns of inputs and tables whose values flow into it, each as `input.column`. */
  readonly from: readonly string[];
  /** The steps on the way, first to last. */
  readonly through: readonly string[];
  /** Part of the way is SQL that firn does not look into. */
  readonly opaque: boolean;
}

function tracer(session: Session, nodeOf: ReadonlyMap<View, ViewNode>): (view: View, index: number) => Trace {
  const known = new Map<View, Trace[]>();
  const follow = (view: View, index: number): Trace => {
    const node = nodeOf.get(view);
    const { dataset, columns } = session.lineage?.(view) ?? {};
    const source = node && "kind" in node.origin && node.origin.kind === "dataset" ? node.name : dataset;
    if (source !== undefined) return { from: [`${source}.${view.columns[index]?.name}`], through: [], opaque: false };
    const earlier = (columns?.[index] ?? []).flatMap(({ relation, column }) =>
      relation.columns.flatMap(({ name }, at) => (name === column ? trace(relation, at) : [])),
    );
    return {
      from: [...new Set(earlier.flatMap(({ from }) => from))],
      through: [...new Set([...earlier.flatMap(({ through }) => through), ...(node ? [node.name] : [])])],
      opaque: !columns || earlier.some(({ opaque }) => opaque),
    };
  };
  const trace = (view: View, index: number): Trace => {
    const traces = known.get(view) ?? [];
    known.set(view, traces);
    traces[index] ??= follow(view, index);
    return traces[index];
  };
  return trace;
}

/** A view that cannot be counted is no reason to fail a job that may never read it. */
async function count({ session, activity }: JobContext, name: string, view: View): Promise<Partial<GraphNode>> {
  const start = performance.now();
  activity(`counting ${name} for the report`);
  try {
    const [[rows] = []] = await ask(session, sql`SELECT count(*) FROM counted`, { counted: view });
    return { rows: Number(rows), countMs: elapsedSince(start) };
  } catch (error) {
    return { error: toFirnError(error).message };
  }
}

function sqlOf({ origin }: ViewNode): string | undefined {
  if ("body" in origin) return origin.body.kind === "sql" ? origin.body.sql.source.text : undefined;
  return origin.kind === "query" ? origin.sql.source.text : undefined;
}

/** Counts every view that was defined, and traces each output's columns. Call it before anything is committed. */
export async function graphOf(context: JobContext, views: JobViews): Promise<JobGraph> {
  const { session, prepared, setup } = context;
  const nodeOf = new Map([...views.byNode].map(([node, view]) => [view, node]));
  const nodes: GraphNode[] = [];
  const indexes = new Map<ViewNode | string, number>();
  const indexOf = (key: ViewNode | string): number[] => (indexes.has(key) ? [indexes.get(key) as number] : []);
  const tablesUnder = (view: View): string[] => {
    const { dataset, reads = [] } = session.lineage?.(view) ?? {};
    return dataset ? [dataset] : reads.filter((read) => !nodeOf.has(read)).flatMap(tablesUnder);
  };

  const members = [...prepared.inputs, ...prepared.steps];
  for (const member of members) {
    const { node } = member;
    if (!node) continue;
    const view = views.byNode.get(node);
    const address = "dataset" in member ? member.dataset?.place.label : undefined;
    const tables = new Set(view && !address ? tablesUnder(view) : []);
    for (const table of tables) {
      if (indexes.has(table)) continue;
      indexes.set(table, nodes.push({ kind: "table", name: table.replace(/.*\//, ""), address: table, reads: [] }) - 1);
    }
    const counted = view && !setup.signal?.aborted ? await count(context, node.name, view) : {};
    const reads = [...new Set([...node.reads, ...tables].flatMap(indexOf))];
    const kind = "input" in member ? "input" : "step";
    indexes.set(node, nodes.push({ kind, name: node.name, address, reads, sql: sqlOf(node), ...counted }) - 1);
  }

  const trace = tracer(session, nodeOf);
  for (const { target, quarantine, node } of prepared.outputs) {
    const view = views.byNode.get(node);
    const lineage = view?.columns.map(({ name, type }, index) => ({
      name,
      type: typeName(type),
      ...trace(view, index),
    }));
    const common = { name: target.output.view.name, reads: indexOf(node) };
    nodes.push({ ...common, kind: "output", address: target.place.label, lineage });
    if (quarantine) nodes.push({ ...common, kind: "quarantine", address: quarantine.place.label });
  }
  return { nodes };
}
