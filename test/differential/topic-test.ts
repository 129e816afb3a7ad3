import { expect } from "vitest";
import { sampled } from "../support/sample.js";
import { askSpark } from "./ask-spark.js";
import { compareWithFirn } from "./compare.js";
import { generate } from "./generate.js";
import { record, recordedTopics } from "./recordings.js";

const { FIRN_SEED = "1", FIRN_ROUNDS = "1", FIRN_ONLY = "", FIRN_RECORD } = process.env;
const TOLERATED = 0.05;

/** Asks Spark and firn the questions of one topic. The variables are described in docs/sql-testing.md. */
export async function testTopic(name: string, ask) {
  const { default: topic } = await import(`./topics/${name}.ts`);
  const templates = topic.templates.filter((template) => new RegExp(FIRN_ONLY).test(template));
  const { columns, questions: all } = generate({ ...topic, templates }, FIRN_SEED, Number(FIRN_ROUNDS));
  const questions = sampled(all, FIRN_ONLY ? 1 : 3);
  const batches = await askSpark(ask, columns, questions);
  const { differences, tolerated } = await compareWithFirn(columns, batches);
  const cases = (await Promise.all(batches)).flat();
  const answered = cases.filter(({ cells }) => cells?.some(Boolean));
  const summary = `${name}: ${cases.length} asked, Spark answered ${answered.length}, ${tolerated.length} tolerated`;
  console.log([...tolerated, summary].join("\n"));
  if (differences.length > 0) throw new Error(`${differences.length} differences:\n${differences.join("\n")}`);
  expect(answered.length, "expressions that Spark answers").toBeGreaterThan(cases.length / 2);
  expect(tolerated.length, "refusals").toBeLessThanOrEqual(cases.length * (topic.tolerated ?? TOLERATED));
  const isTolerated = ({ sql }) => tolerated.some((line) => line.startsWith(`${sql} [`));
  if (FIRN_RECORD)
    record(
      name,
      columns,
      answered.filter((item) => !isTolerated(item)),
    );
  expect(recordedTopics(), "npm run record:spark keeps a sample for npm test").toContain(name);
}
