import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/cli.js";
import { project } from "../support/project.js";

test("the daily load merges each day's file, and sets bad rows aside", async () => {
  const lake = project();
  const example = join(ROOT, "examples/daily-load");
  for (const name of ["firn.yaml", "orders.yaml", "inbox/orders/2026-03-01.csv"])
    cpSync(join(example, name), join(lake.cwd, name));
  await lake.run({ file: "orders.yaml" });
  cpSync(join(example, "tomorrow"), join(lake.cwd, "inbox/orders"), { recursive: true });
  await lake.run({ file: "orders.yaml" });
  await lake.run({ file: "orders.yaml" });
  expect(await lake.lines("select order_id, status from lake.shop.orders")).toEqual([
    "1,shipped",
    "2,shipped",
    "3,placed",
  ]);
  expect(await lake.lines("select order_id, _reasons from lake.shop.rejected_orders")).toEqual(["4,amount: min > 0"]);
});
