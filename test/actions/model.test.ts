import { expect, test } from "vitest";
import { numbers, ownLake, soon } from "./support.js";

const STEPS = 40;

function generator(seed) {
  let state = seed;
  return (bound) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return (state >>> 8) % bound;
  };
}

test.each([1, 2])("random upkeep (seed %i) changes no row of any ref, and leaves no file over", async (seed) => {
  const below = generator(seed);
  const lake = await ownLake();
  const rowsOf = { main: [0] };
  await lake.append([0]);
  const operations = [
    async (branch, step) => {
      const partition = [[], ["bucket(2, id)"], ["truncate(20, id)"]][below(3)];
      await lake.write("t", numbers(step, step + 100), { branch, partition });
      rowsOf[branch] = [...rowsOf[branch], step, step + 100];
    },
    async (branch) => {
      const [limit, rest] = [below(STEPS), below(5)];
      await lake.act("delete_from_dataset", { branch, where: `id < ${limit} AND id % 5 <> ${rest}` });
      rowsOf[branch] = rowsOf[branch].filter((id) => id >= limit || id % 5 === rest);
    },
    (branch) => lake.act("rewrite_dataset", { branch, properties: { "min-input-files": "2" } }),
    (branch) => lake.act("rewrite_manifest", { branch }),
    () => lake.act("expire_snapshots", { olderThan: soon(), retainLast: 1 + below(3) }),
    async (branch) => {
      const name = ["tag0", "tag1", "dev"][below(3)];
      await lake.call(name === "dev" ? "branch" : "tag", name, { at: branch, replace: true });
      rowsOf[name] = rowsOf[branch];
    },
  ];
  for (let step = 1; step <= STEPS; step++) {
    await operations[Math.max(0, below(8) - 2)]("dev" in rowsOf && below(2) ? "dev" : "main", step);
    if (step % 10 > 0) continue;
    lake.age();
    expect((await lake.act("remove_orphans")).deletedFiles).toEqual([]);
    for (const [name, rows] of Object.entries(rowsOf)) {
      expect(await lake.ids({ versionAsOf: name }), `${name} at step ${step}`).toEqual(rows.toSorted((a, b) => a - b));
    }
  }
});
