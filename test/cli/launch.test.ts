import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { firn, ROOT } from "../support/cli.js";
import { temporaryFolder } from "../support/folders.js";

const OTHER_V8 = "--no-opt";
const BYTECODE = `cli-script.${process.versions.v8}-${process.platform}-${process.arch}.bin`;
const IS_REJECTED = `new vm.Script(fs.readFileSync("cli-script.js", "utf8"), { cachedData: fs.readFileSync("${BYTECODE}") }).cachedDataRejected`;
const isRejected = (...flags) =>
  execFileSync(process.execPath, [...flags, "--print", IS_REJECTED], { cwd: join(ROOT, "dist"), encoding: "utf8" });

test("V8 takes the built bytecode, unless its flags differ", () => {
  expect([isRejected(), isRejected(OTHER_V8)]).toEqual(["false\n", "true\n"]);
});

test.each([[[]], [[OTHER_V8]]])("the CLI loads packages on demand, with the flags %j", async (nodeArgs) => {
  // The values are those of Spark's reference; the mark shows that the bundled binding is patched as well.
  const query =
    "select xxhash64('Spark', array(123), 2), crc32('Spark'), xpath_int('<a><b>3</b></a>', 'a/b'), '\ufeffa'";
  const { stdout, stderr } = await firn(temporaryFolder(), ["sql", query, "--format", "json"], { nodeArgs });
  expect(stderr).toBe("");
  expect(stdout).toContain('"rows":[[5602566077635097486,1557323817,3,"\ufeffa"]]');
});
