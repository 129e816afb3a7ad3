import { availableParallelism, cpus, totalmem } from "node:os";
import { difference } from "./answers.mjs";
import { CONTENDERS } from "./contenders.mjs";
import { median } from "./results.mjs";

const VERDICTS = new Map([
  [true, "met"],
  [false, "**missed**"],
  [undefined, "undecided"],
]);
const LABELS = { spark: "warm Spark", "spark cold": "cold Spark" };
const labelOf = (name) => LABELS[name] ?? CONTENDERS[name].label;

function figuresOf(results, work, rival) {
  const [name, list = "samples"] = rival.split("/").at(-1).split(" ");
  const result = results.get(rival.includes("/") ? rival.split("/")[0] : work, name);
  if (result?.failure) return { failed: true };
  const samples = result?.[list];
  if (!samples?.length) return undefined;
  const [seconds, bytes] = ["seconds", "bytes"].map((key) => median(samples.map((sample) => sample[key])));
  return { seconds, bytes, over: samples.find((sample) => sample.seconds === seconds).over };
}

function shown({ failed, over, seconds, bytes }) {
  if (failed) return "failed";
  return `${over ? `over ${seconds}` : seconds.toFixed(seconds < 10 ? 2 : 1)} s, ${Math.round(bytes / 2 ** 20)} MiB`;
}

function rowOf({ name, title, contenders, targets }, results) {
  const own = figuresOf(results, name, "firn");
  const peers = Object.keys(contenders)
    .flatMap((peer) => ({ firn: [], spark: [peer, "spark cold"] })[peer] ?? [peer])
    .map((peer) => [labelOf(peer), figuresOf(results, name, peer)])
    .filter(([, figures]) => figures);
  if (!own && peers.length === 0) return [];
  const verdicts = targets.map(({ rival, label, judge }) => {
    const other = rival ? figuresOf(results, name, rival) : own;
    const against = label ?? (rival ? labelOf(rival) : "memory");
    if (!own?.seconds || !other?.seconds) return `${against}: not measured`;
    const { text, isMet } = judge(own, other, against);
    return `${text}: ${VERDICTS.get(isMet)}`;
  });
  const others = peers.map(([label, figures]) => `${label}: ${shown(figures)}`);
  return [`| ${title} | ${own ? shown(own) : ""} | ${others.join("<br>")} | ${verdicts.join("<br>")} |`];
}

function faultsOf({ name, contenders }, results) {
  const saved = ["expected", ...Object.keys(contenders)].map((who) => ({ who, ...results.get(name, who) }));
  const [first, ...others] = saved.filter(({ answer }) => answer !== undefined);
  const disagreements = others.flatMap(({ who, answer }) => {
    const found = difference(first.answer, answer);
    return found ? [`${name}: ${first.who} and ${who} disagree: ${found}`] : [];
  });
  const failures = saved.flatMap(({ who, failure }) => (failure ? [`${name}: ${who} failed: ${failure}`] : []));
  return [...failures, ...disagreements];
}

/** All saved results as Markdown, and the failures and disagreements among them. */
export function report(cases, results, scale) {
  const versions = Object.entries(CONTENDERS).flatMap(([name, { label }]) => {
    const version = cases.map((work) => results.get(work.name, name)?.version).find(Boolean);
    return version ? [`${label} ${version}`] : [];
  });
  const machine = `${availableParallelism()} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`;
  const lines = [
    `Medians of time and peak memory${scale === 1 ? "" : `, at ${scale} of the sizes named`}. ${machine}.`,
    `${[`Node ${process.versions.node}`, ...versions].join(", ")}.`,
    "",
    "| Work | firn | Peers | Targets |",
    "|---|---|---|---|",
    ...cases.flatMap((work) => rowOf(work, results)),
  ];
  return { text: lines.join("\n"), faults: cases.flatMap((work) => faultsOf(work, results)) };
}
