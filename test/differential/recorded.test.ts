import { expect, test } from "vitest";
import { compareWithFirn } from "./compare.js";
import { recordedTopics, recording } from "./recordings.js";

test.each(recordedTopics())("%s: firn gives the answers recorded from Spark", async (topic) => {
  const { columns, cases } = recording(topic);
  expect(await compareWithFirn(columns, [cases])).toEqual({ differences: [], tolerated: [] });
});
