// Runs firn and its peers on the same work, checks that their results agree, and prints a table of all saved results.
import { realpathSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { CASES } from "./cases/index.mjs";
import { CONTENDERS } from "./harness/contenders.mjs";
import { installPeers, PEERS } from "./harness/peers.mjs";
import { report } from "./harness/report.mjs";
import { Results } from "./harness/results.mjs";
import { runCase } from "./harness/run-case.mjs";

const USAGE = `Usage: npm run bench -- [OPTION...] [CASE...]

  --with A,B      only these of ${Object.keys(CONTENDERS).join(", ")}
  --scale N       a share of the full size (default: 1)
  --repeats N     runs of each contender, as far as 45 s allow (default: 3; more if short, 1 for the largest)
  --limit N       seconds after which PyIceberg or Soda is stopped (default: 100)
  --data FOLDER   where data and results are kept (default: .peers/bench)
  --continue      measure only what has no saved result
  --prepare       make the data, and measure nothing
  --report        only print the saved results`;

function refuse(problem) {
  console.error(`${problem}\n\n${USAGE}`);
  process.exit(2);
}

function parsed() {
  const texts = ["with", "scale", "repeats", "limit", "data"].map((name) => [name, { type: "string" }]);
  const flags = ["continue", "prepare", "report", "help"].map((name) => [name, { type: "boolean" }]);
  try {
    return parseArgs({ options: Object.fromEntries([...texts, ...flags]), allowPositionals: true });
  } catch (error) {
    return refuse(error.message);
  }
}

function among(known, chosen) {
  const unknown = chosen.find((name) => !known.includes(name));
  if (unknown !== undefined) refuse(`"${unknown}" is none of: ${known.join(", ")}`);
  return chosen.length > 0 ? chosen : known;
}

const { values, positionals } = parsed();
const [scale = 1, repeats, limit = 100] = ["scale", "repeats", "limit"].map((name) => {
  if (values[name] === undefined) return undefined;
  return Number(values[name]) > 0 ? Number(values[name]) : refuse(`--${name} takes a positive number`);
});
const names = among(Object.keys(CASES), positionals);
const contenders = among(Object.keys(CONTENDERS), values.with?.split(",") ?? []);
if (values.help) {
  console.log(`${USAGE}\n\nCases: ${Object.keys(CASES).join(", ")}`);
  process.exit();
}

installPeers({ soda: contenders.includes("soda") && names.includes("checks") && !values.report });
const root = join(resolve(values.data ?? join(realpathSync(PEERS), "bench")), `scale-${scale}`);
const results = new Results(join(root, "results"));
const setting = { root, scale, scaled: (count, least = 1) => Math.max(least, Math.round(count * scale)) };
const cases = Object.entries(CASES).map(([name, define]) => ({ name, ...define(setting) }));

for (const work of values.report ? [] : cases.filter(({ name }) => names.includes(name))) {
  const isWanted = (name) => !values.prepare && !(values.continue && results.get(work.name, name)?.isComplete);
  const chosen = contenders.filter((name) => work.contenders[name] && isWanted(name));
  if (chosen.length > 0 || values.prepare) await runCase(work, chosen, { root, results, repeats, limit });
}

const { text, faults } = report(cases, results, scale);
console.log(text);
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
