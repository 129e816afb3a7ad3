import { afterAll, beforeAll, describe } from "vitest";
import { connectionCases } from "./connections.js";
import { readingCases } from "./reading.js";
import { startServers } from "./support.js";
import { valueCases } from "./values.js";
import { writingCases } from "./writing.js";

// One file, so that each server starts once.
const servers = {};
beforeAll(async () => {
  Object.assign(servers, await startServers());
});
afterAll(() => servers.stop?.());

describe("values", () => valueCases(servers));
describe.each(["postgresql", "mysql"])("%s", (system) => {
  const server = () => servers[system];
  describe("reading", () => readingCases(server, system));
  describe("writing", () => writingCases(server, system));
  describe("connections", () => connectionCases(server, system, () => servers.tls));
});
