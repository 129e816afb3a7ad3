import { expect, test } from "vitest";
import { Problems } from "../../src/diagnostics/problems.js";
import { spansOf } from "../../src/inputs/kafka/offsets.js";

const log = { id: "new", earliest: async () => [0n], latest: async () => [5n] };
const at = (topicId, next) => ({ topicId, first: ["0"], next: [next] });
const spans = async (after, upTo) =>
  (await spansOf(log, "sales", [], { by: "offsets", onChange: "ignore", after, upTo }, new Problems())).spans;

test("the first batch from a topic that was made anew is the same when it is taken up after a crash", async () => {
  expect(await spans(at("old", "9"), at("new", "3"))).toEqual([{ partition: 0, from: 0n, to: 3n }]);
});

test("an unfinished batch of the earlier topic takes nothing from the new one", async () => {
  expect(await spans(at("old", "1"), at("old", "3"))).toEqual([]);
});
