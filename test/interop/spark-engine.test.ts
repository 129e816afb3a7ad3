import { afterAll, beforeAll } from "vitest";
import { startConnect } from "./peers/spark-connect.js";
import { cases } from "./spark-engine/cases.js";

const world = {};

beforeAll(async () => {
  world.server = process.env.SPARK_DEV
    ? { remote: process.env.SPARK_DEV, port: +process.env.SPARK_DEV.split(":")[2], stop() {} }
    : await startConnect();
  world.options = { remote: world.server.remote };
});
afterAll(() => world.server?.stop());

cases(world);
