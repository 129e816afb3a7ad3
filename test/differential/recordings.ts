import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { stringify } from "lossless-json";
import type { Case } from "./ask-spark.js";
import { type Column, columnsIn, randomness } from "./generate.js";

const SAMPLE = 60;
const FOLDER = join(import.meta.dirname, "recorded");
const pathOf = (topic: string) => join(FOLDER, `${topic}.jsonl`);

export const recordedTopics = () => readdirSync(FOLDER).map((file) => file.replace(".jsonl", ""));

/** Keeps a sample of Spark's answers with the columns that they are about, so that it outlives its templates. */
export function record(topic: string, columns: Column[], cases: Case[]) {
  const rank = ({ sql }) => randomness(sql).below(1 << 20);
  const sample = cases.toSorted((a, b) => rank(a) - rank(b)).slice(0, SAMPLE);
  const used = columnsIn(sample.map(({ sql }) => sql).join(), columns);
  const numberStringifiers = [{ test: (value) => Object.is(value, -0), stringify: () => "-0" }];
  const lines = [...used, ...sample].map((item) => `${stringify(item, null, undefined, numberStringifiers)}\n`);
  writeFileSync(pathOf(topic), lines.join(""));
}

export function recording(topic: string): { columns: Column[]; cases: Case[] } {
  const lines = readFileSync(pathOf(topic), "utf8").trimEnd().split("\n");
  const items = lines.map((line) => JSON.parse(line));
  return { columns: items.filter((item) => !item.sql), cases: items.filter((item) => item.sql) };
}
