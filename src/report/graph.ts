import { plural } from "../diagnostics/log.js";
import type { GraphNode, JobGraph } from "../runner/job-graph.js";
import type { JobResult, OutputResult } from "../runner/result.js";
import { type Markup, markup } from "./markup.js";
import { cut, durationText } from "./words.js";

const BOX = { width: 196, height: 68 };
const GAP = { x: 44, y: 18 };
const MARGIN = 2;

interface Point {
  readonly x: number;
  readonly y: number;
}

/** Each node stands right of all that it reads, and as near as it can to their height. */
function layOut(nodes: readonly GraphNode[]): Point[] {
  const layers: number[] = [];
  for (const { reads } of nodes) layers.push(Math.max(-1, ...reads.map((read) => layers[read] ?? 0)) + 1);
  for (const [index, { reads }] of nodes.entries()) {
    const readers = nodes.flatMap((other, at) => (other.reads.includes(index) ? (layers[at] ?? 1) : []));
    if (reads.length === 0 && readers.length > 0) layers[index] = Math.min(...readers) - 1;
  }
  const rows: number[] = [];
  const taken = new Set<string>();
  // Sources come last in their layer, so that a chain of steps stays on one line.
  const isSource = (index: number): number => Number(nodes[index]?.reads.length === 0);
  for (const index of [...nodes.keys()].sort(
    (a, b) => (layers[a] ?? 0) - (layers[b] ?? 0) || isSource(a) - isSource(b),
  )) {
    const reads = nodes[index]?.reads ?? [];
    const layer = layers[index] ?? 0;
    let row = reads.length > 0 ? Math.min(...reads.map((read) => rows[read] ?? 0)) : 0;
    // The place stays free up to its furthest reader's column, so that no edge runs behind a box.
    const furthest = Math.max(
      layer + 1,
      ...nodes.flatMap((other, at) => (other.reads.includes(index) ? (layers[at] ?? 0) : [])),
    );
    const places = (): string[] => Array.from({ length: furthest - layer }, (_, step) => `${layer + step} ${row}`);
    while (places().some((place) => taken.has(place))) row++;
    rows[index] = row;
    for (const place of places()) taken.add(place);
  }
  return nodes.map((_, index) => ({
    x: MARGIN + (layers[index] ?? 0) * (BOX.width + GAP.x),
    y: MARGIN + (rows[index] ?? 0) * (BOX.height + GAP.y),
  }));
}

function edge(from: Point, to: Point): Markup {
  const [start, end] = [from.y + BOX.height / 2, to.y + BOX.height / 2];
  const bend = to.x - GAP.x / 2;
  return markup`<path class="edge" d="M${from.x + BOX.width} ${start}H${to.x - GAP.x}C${bend} ${start} ${bend} ${end} ${to.x} ${end}"/>`;
}

const isWritten = ({ kind }: GraphNode): boolean => kind === "output" || kind === "quarantine";

function facts(node: GraphNode, written: OutputResult | undefined): { figure: string; time?: string; tone?: string } {
  if (written) {
    const time = `${written.operation} ${durationText(written.durationMs)}`;
    const isAside = written.operation === "held" || node.kind === "quarantine";
    return { figure: plural(written.rows, "row"), time, tone: isAside ? "warn" : "good" };
  }
  if (node.kind === "quarantine") return { figure: "nothing written" };
  if (node.kind === "output") return { figure: "not published", tone: "bad" };
  if (node.rows === undefined)
    return { figure: node.error ? "could not be counted" : "not counted", tone: node.error && "bad" };
  return { figure: plural(node.rows, "row"), time: `count ${durationText(node.countMs ?? 0)}` };
}

function box(node: GraphNode, { x, y }: Point, written: OutputResult | undefined): Markup {
  const { figure, time, tone } = facts(node, written);
  const name = isWritten(node) ? (node.address?.replace(/^dataos:\/\//, "") ?? "") : node.name;
  const shown = isWritten(node) && name.length > 22 ? `…${[...name].slice(-21).join("")}` : cut(name, 22);
  return markup`<g class="node ${tone}" transform="translate(${x} ${y})">
<title>${[node.name, node.address, node.error, node.sql].filter(Boolean).join("\n")}</title>
<rect width="${BOX.width}" height="${BOX.height}" rx="8"/>
<text class="kind" x="12" y="19">${node.kind}</text><text class="time" x="${BOX.width - 12}" y="19">${time}</text>
<text class="name" x="12" y="38">${shown}</text><text class="figure" x="12" y="56">${figure}</text></g>`;
}

export function graphSection({ nodes }: JobGraph, job: JobResult): Markup {
  const points = layOut(nodes);
  const at = (index: number): Point => points[index] as Point;
  const unmatched = [...job.outputs];
  const writeOf = (node: GraphNode): OutputResult | undefined => {
    const index = unmatched.findIndex(
      ({ name, address }) => isWritten(node) && name === node.name && address === node.address,
    );
    return index < 0 ? undefined : unmatched.splice(index, 1)[0];
  };
  const width = Math.max(0, ...points.map(({ x }) => x)) + BOX.width + MARGIN;
  const height = Math.max(0, ...points.map(({ y }) => y)) + BOX.height + MARGIN;
  return markup`<section class="graph"><h3>Graph</h3><div class="scroll">
<svg role="img" aria-label="The inputs, steps and outputs of ${job.name}" viewBox="0 0 ${width} ${height}" style="min-width:${Math.round(width * 0.75)}px;max-width:${width}px">
${nodes.map(({ reads }, index) => reads.map((read) => edge(at(read), at(index))))}
${nodes.map((node, index) => box(node, at(index), writeOf(node)))}</svg></div>
<p class="note">Inputs and steps are lazy and have no time of their own. <b>count</b> is an extra query made for this report, and is part of the job's time. An output's time covers computing all that it reads, writing and committing.</p></section>`;
}

export function lineageSection({ nodes }: JobGraph): Markup | false {
  const tables = nodes.flatMap(({ address, lineage }) => {
    const rows = lineage?.map(({ name, type, from, through, opaque }) => {
      const remark = opaque ? "unknown: the SQL on the way is not traced" : from.length === 0 && "no input column";
      return markup`<tr><td><b>${name}</b></td><td class="dim"><code>${type}</code></td>
<td>${from.map((source) => markup`<code class="chip">${source}</code> `)}<span class="dim">${remark}</span></td>
<td class="dim">${through.join(" → ")}</td></tr>`;
    });
    return rows
      ? markup`<details open><summary>${address}</summary><div class="scroll"><table>
<thead><tr><th>Column</th><th>Type</th><th>Comes from</th><th>Through</th></tr></thead><tbody>${rows}</tbody></table></div></details>`
      : [];
  });
  return (
    tables.length > 0 &&
    markup`<section class="lineage"><h3>Column lineage</h3>${tables}
<p class="note">The columns whose values flow into each result. Those that only filter, join or group are not listed.</p></section>`
  );
}
