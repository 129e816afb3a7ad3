import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { project, queryLines } from "../../support/project.js";

export function files(world) {
  describe("files", () => {
    test("come in the number, order and names that are asked for", async () => {
      const to = (dataset, format, options) => ({
        name: "n",
        dataset,
        format,
        options: { saveMode: "errorifexists", partNames: "plain", ...options },
      });
      const sort = { mode: "global", columns: [{ name: "value", order: "desc" }] };
      const lake = project({
        "job.yaml": {
          job: {
            inputs: [],
            steps: [{ sequence: [{ name: "n", sql: "select string(id) as value from range(4)" }] }],
            outputs: [to("few", "text", { numFiles: 2, sort }), to("many", "csv", { numFiles: 6 })],
          },
        },
      });
      await lake.run(world.options);
      const parts = (folder) => lake.tree(`${folder}/part`).map((name) => readFileSync(join(lake.cwd, name), "utf8"));
      expect(lake.tree("few/")).toEqual(["few/_SUCCESS", "few/part-00000", "few/part-00001"]);
      expect(parts("few")).toEqual(["3\n2\n", "1\n0\n"]);
      expect(parts("many")).toEqual(["0\n", "1\n", "2\n", "3\n", "", ""].map((rows) => `value\n${rows}`));
    });

    test.each([
      ["\\r\\n in quotes", 'a,b\r\n1,"x\r\ny"\r\n', 1],
      ["\\r in quotes", 'a,b\r1,"x\ry"\r', 1],
      ["two kinds of line ending", "a,b\n1,x\r\n", 1],
      ["\\n in quotes", 'a,b\r\n1,"x\ny"\r\n', 0],
    ])("CSV with %s is read as written, or warned of", async (_, text, warnings) => {
      const logged = [];
      const options = { ...world.options, inputs: { t: "t.csv" }, onLog: (_, line) => logged.push(line) };
      await project({ "t.csv": text }).lines("select * from t", options);
      expect(logged).toEqual(Array(warnings).fill(expect.stringContaining("[line-breaks]")));
    });

    test("a header stays text", async () => {
      const name = ["$", "{java.version}`\\'"].join("");
      const { cwd } = project({ "t.csv": `${name}\nx\n` });
      expect(await queryLines(cwd, "select * from t", { ...world.options, inputs: { t: "t.csv" } })).toMatchObject({
        header: name,
        lines: ["x"],
      });
    });
  });
}
