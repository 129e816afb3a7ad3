import { afterAll, beforeAll } from "vitest";
import { startConnect } from "./peers/spark-connect.js";
import { cases } from "./spark-engine/cases.js";
import { connections, TOKEN } from "./spark-engine/connections.js";
import { files } from "./spark-engine/files.js";
import { places } from "./spark-engine/places.js";
import { queries } from "./spark-engine/queries.js";
import { tables } from "./spark-engine/tables.js";

const world = {};

beforeAll(async () => {
  world.server = await startConnect({ "spark.connect.authenticate.token": TOKEN });
  world.options = { remote: `${world.server.remote}/;token=${TOKEN}` };
});
afterAll(() => world.server?.stop());

queries(world);
cases(world);
tables(world);
files(world);
places(world);
connections(world);
