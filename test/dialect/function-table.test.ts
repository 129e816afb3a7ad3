import { expect, test } from "vitest";
import { topics } from "../../src/dialect/functions/registry.js";

test("no name is declared twice", () => {
  const all = topics.flatMap(({ functions }) => functions);
  const names = all.flatMap(({ name, aliases = [], flavour = "" }) => [name, ...aliases].map((n) => `${n} ${flavour}`));
  expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
});
