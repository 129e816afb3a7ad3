import { mkdtemp, readdir, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { invalid, located, throwIfCancelled, toFirnError } from "../diagnostics/errors.js";
import { Problems } from "../diagnostics/problems.js";
import { redactAll } from "../diagnostics/secrets.js";
import { SourceFile } from "../manifest/source-file.js";
import { type JobTest, loadTests } from "../manifest/test-file.js";
import { startOf } from "../manifest/text-file.js";
import { junitXml } from "../report/junit.js";
import { testSuites } from "../report/test-text.js";
import { elapsedSince } from "../runner/result.js";
import { unlessMissing } from "../storage/local.js";
import type { Mismatch, TestResult, TestsResult } from "../testing/result.js";
import type { CommonOptions } from "./project.js";
import { writeResultFile } from "./run-files.js";
import { Trial } from "./test/trial.js";

export interface TestOptions extends Omit<CommonOptions, "engine"> {
  /** Only the tests whose name contains this. */
  readonly name?: string;
  /** Write the results to this file as JUnit XML. */
  readonly junit?: string;
  /** Hears of each test as it ends. */
  readonly onTest?: (result: TestResult) => void | Promise<void>;
}

const DEFAULT_NOW = new Date("2000-01-01T00:00:00Z");

async function testFilesIn(folder: string, cwd: string): Promise<string[]> {
  const entries = await readdir(resolve(cwd, folder), { withFileTypes: true });
  const found: string[] = [];
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const path = join(folder, entry.name);
    if (/^\.|^node_modules$/.test(entry.name)) continue;
    if (entry.isDirectory()) found.push(...(await testFilesIn(path, cwd)));
    else if (/\.test\.ya?ml$/i.test(entry.name)) found.push(path);
  }
  return found;
}

async function findTestFiles(paths: readonly string[], cwd: string): Promise<string[]> {
  const files: string[] = [];
  for (const path of paths) {
    const found = await unlessMissing(stat(resolve(cwd, path)));
    if (!found) throw invalid("missing-file", `there is no file or folder ${path}`);
    files.push(...(found.isDirectory() ? await testFilesIn(path, cwd) : [join(path)]));
  }
  return [...new Set(files)];
}

const errorsIn = (problems: Problems): TestResult["problems"] =>
  problems.list().filter(({ severity }) => severity === "error");

async function runTest(jobTest: JobTest, options: TestOptions): Promise<TestResult> {
  const { name, at, vars, now = options.now ?? DEFAULT_NOW } = jobTest;
  const start = performance.now();
  const problems = new Problems();
  const folder = await mkdtemp(join(tmpdir(), "firn-test-"));
  let mismatches: Mismatch[] | undefined;
  try {
    const onLog = options.debug ? options.onLog : undefined;
    const own = { ...options, now, onLog, vars: { ...options.vars, ...vars }, engine: "duckdb" } as const;
    mismatches = await (await Trial.prepare(jobTest, own, folder, problems))?.run(problems);
  } catch (error) {
    problems.report(toFirnError(error, at));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
  throwIfCancelled(options.signal);
  const status = !mismatches ? "invalid" : mismatches.length > 0 ? "failed" : "passed";
  return {
    name,
    at,
    status,
    durationMs: elapsedSince(start),
    mismatches: mismatches ?? [],
    problems: errorsIn(problems),
  };
}

/**
 * Runs the job tests in these files, and in the `*.test.yaml` files under these folders.
 * @throws FirnError when there is no test to run.
 */
export function test(paths: readonly string[] = [], options: TestOptions = {}): Promise<TestsResult> {
  return located(undefined, async () => {
    const { junit, cwd = ".", name = "", vars = {} } = options;
    if (junit !== undefined) await writeResultFile(junit, junitXml([]), cwd);
    const tests: TestResult[] = [];
    const note = async (result: TestResult): Promise<void> => {
      const masked = redactAll(result);
      tests.push(masked);
      await options.onTest?.(masked);
    };
    for (const file of await findTestFiles(paths.length > 0 ? paths : ["."], cwd)) {
      const problems = new Problems();
      // Without the environment, so that `$HOME` in a row is the same text on every machine.
      const found = await loadTests(new SourceFile(file, { variables: vars, workingFolder: resolve(cwd), problems }));
      if (problems.hasErrors) {
        await note({
          name: file,
          at: startOf(file),
          status: "invalid",
          durationMs: 0,
          mismatches: [],
          problems: errorsIn(problems),
        });
      } else {
        for (const one of found) if (one.name.includes(name)) await note(await runTest(one, options));
      }
    }
    if (tests.length === 0) {
      const hint = name ? `no test's name contains "${name}"` : "a test file's name ends in .test.yaml";
      throw invalid("no-tests", `there are no tests in ${paths.join(", ") || "this folder"}`, { hint });
    }
    if (junit !== undefined) await writeResultFile(junit, junitXml(testSuites(tests)), cwd);
    const status = (["invalid", "failed"] as const).find((grave) => tests.some((one) => one.status === grave));
    return { status: status ?? "passed", tests };
  });
}
