import { afterAll, beforeAll, test } from "vitest";
import { topicNames } from "../differential/generate.js";
import { testTopic } from "../differential/topic-test.js";
import { type Spark, startSpark } from "./peers/spark.js";

let spark: Spark;
beforeAll(async () => {
  spark = await startSpark();
});
afterAll(() => spark.stop());

for (const topic of topicNames()) {
  test(`${topic}: firn agrees with Spark on generated expressions`, () => testTopic(topic, spark.answer));
}
