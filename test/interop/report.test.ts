import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Browser, chromium } from "playwright-core";
import { afterAll, beforeAll, expect, test } from "vitest";
import { project } from "../support/project.js";

const ORDERS = `name: orders
job:
  steps:
  - sequence:
    - name: orders
      sql: >-
        select id + 1 as order_id, pmod(hash(id), 40) as product_id,
          timestamp'2026-01-01' + make_dt_interval(cast(28 * sqrt(id / \${ROWS}) as int), id % 24) as ordered_at,
          cast(if(id % 4001 = \${BAD:--1}, -20, 5 + pmod(hash(id, 1), 60) + pmod(hash(id, 2), 60)) as decimal(8,2)) as amount,
          case when id % 9 < 6 then 'shipped' when id % 9 < 8 then 'paid' else 'cancelled' end as status
        from range(\${ROWS})
  outputs: [{ name: orders, dataset: "dataos://lake:raw/orders", format: iceberg }]
`;
const SALES = `name: daily-sales
job:
  inputs:
    - { name: orders, dataset: "dataos://lake:raw/orders" }
    - { name: products, dataset: products.csv, schemaString: "id int, name string, vat decimal(3,2)" }
  profile: { level: basic }
  steps:
    - sequence:
        - { name: sold, sql: "select * from orders where status <> 'cancelled'" }
        - name: sales
          sql: select order_id, name as product, amount * (1 + vat) as gross, status from sold join products on id = product_id
  outputs:
    - name: sales
      dataset: dataos://lake:shop/sales
      format: iceberg
      assertions:
        - { column: gross, tests: [min > 0] }
        - { column: order_id, tests: [duplicate_count = 0] }
        - { tests: [row_count > 7500], severity: warn }
`;
const HOSTILE = "</td></title></svg><script>document.title=1</script><img src=x onerror=alert(1)>";

let browser: Browser;
beforeAll(async () => {
  const folders = process.env.PATH.split(delimiter);
  browser = await chromium.launch({
    executablePath: folders.map((folder) => join(folder, "chromium")).find(existsSync),
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--disable-background-networking",
      "--disable-component-update",
      "--host-resolver-rules=MAP * ~NOTFOUND",
    ],
  });
});
afterAll(() => browser?.close());

async function opened(cwd: string, options = {}) {
  const page = await browser.newPage({ offline: true, viewport: { width: 1180, height: 800 }, ...options });
  const events = [];
  page.on("request", (request) => events.push(request.url())).on("console", (message) => events.push(message.text()));
  const url = pathToFileURL(join(cwd, "report.html")).href;
  await page.goto(url);
  expect(events).toEqual([url]);
  return page;
}

const luminance = (colour: string) =>
  colour
    .match(/[\d.]+/g)
    .slice(0, 3)
    .reduce((sum, part, at) => sum + [0.2126, 0.7152, 0.0722][at] * ((part / 255 + 0.055) / 1.055) ** 2.4, 0.05);

test("a rejected run's report shows its graph, checks, trends and profile, in light and dark", async () => {
  const products = Array.from({ length: 40 }, (_, id) => `${id},${["kettle", "mug", "teapot"][id % 3]},0.20\n`);
  const p = project({ "orders.yaml": ORDERS, "job.yaml": SALES, "products.csv": `id,name,vat\n${products.join("")}` });
  for (const vars of [{ ROWS: "8100" }, { ROWS: "8730" }, { ROWS: "8550" }, { ROWS: "9000", BAD: "3" }]) {
    await p.run({ file: "orders.yaml", vars });
    await p.attempt({ report: "report.html" });
  }
  for (const colorScheme of ["light", "dark"]) {
    const page = await opened(p.cwd, { colorScheme, javaScriptEnabled: false });
    const texts = (selector: string) => page.locator(selector).allTextContents();
    expect(await texts(".node .figure")).toEqual([
      "9,000 rows",
      "40 rows",
      "8,000 rows",
      "8,000 rows",
      "not published",
    ]);
    expect(await texts(".checks .badge")).toEqual(["failed", "passed", "passed"]);
    // Of the three negative orders, 4005 is cancelled.
    expect((await texts(".sample tbody td:first-child")).sort()).toEqual(["4", "8006"]);
    expect(await page.locator(".trend").last().getAttribute("aria-label")).toBe("warned, passed, passed, passed");
    expect(await texts(".lineage tbody tr:nth-child(3) .chip")).toEqual(["orders.amount", "products.vat"]);
    expect(await page.locator(".histogram:visible").count()).toBe(4);

    const style = (selector: string, key: string) =>
      page
        .locator(selector)
        .first()
        .evaluate((node, name) => getComputedStyle(node)[name], key);
    const card = luminance(await style("section", "backgroundColor"));
    expect(card > 0.5).toBe(colorScheme === "light");
    for (const selector of ["h3", ".note", ".badge.bad", ".badge.good"]) {
      const ink = luminance(await style(selector, "color"));
      expect(Math.max(ink / card, card / ink)).toBeGreaterThan(4.5);
    }
    // With FIRN_PICTURES=FOLDER the pages are kept as pictures; docs/report.png is the light one.
    const folder = process.env.FIRN_PICTURES;
    if (folder) await page.screenshot({ path: join(folder, `report-${colorScheme}.png`), fullPage: true });
    await page.setViewportSize({ width: 380, height: 700 });
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(380);
  }
});

test("markup in names, values and SQL stays text", async () => {
  const column = `"'>${HOSTILE}`;
  const query = `select '${HOSTILE}' as "${column.replace('"', '""')}" from range(2)`;
  const outputs = [
    {
      name: "t",
      dataset: "<b>out",
      format: "json",
      assertions: [
        { column, validValues: ["x"] },
        { column, tests: ["max = 'x'"] },
      ],
    },
  ];
  const p = project({ "job.yaml": { name: "j", job: { inputs: [{ name: "t", query }], profile: {}, outputs } } });
  expect((await p.attempt({ report: "report.html" })).status).toBe("rejected");
  const page = await opened(p.cwd);
  expect(await page.title()).toBe("j: rejected");
  expect(await page.locator("script, img, [onerror]").count()).toBe(0);
  for (const selector of [".sample td", ".top span", ".measured:has-text('script')"]) {
    expect(await page.locator(selector).first().textContent()).toBe(HOSTILE);
  }
  for (const selector of [".sample th", ".cards h4 span", ".lineage td"]) {
    expect(await page.locator(selector).first().textContent()).toBe(column);
  }
});
