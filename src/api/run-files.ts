import { mkdir, writeFile } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { invalid, messageOf } from "../diagnostics/errors.js";
import { redactAll } from "../diagnostics/secrets.js";
import { type PastRun, pastRuns } from "../runner/history.js";
import type { Inspector } from "../runner/job.js";
import type { JobGraph } from "../runner/job-graph.js";
import type { RunResult } from "../runner/result.js";
import type { Store } from "../state/store.js";

const TREND_RUNS = 19;
/** How far back to look for them, in a history that other jobs share. */
const SEARCHED_RUNS = 1000;

export interface RunFileOptions {
  /** Write the checks to this file as JUnit XML, on failure too. */
  readonly junit?: string;
  /** Write an HTML report to this file, on failure too. It costs a count of each input and step. */
  readonly report?: string;
}

export async function writeResultFile(file: string, text: string, cwd = "."): Promise<void> {
  const path = resolve(cwd, file);
  try {
    if (/\.(ya?ml|sql)$/i.test(path)) throw new Error("it is named like a job's own file");
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, text);
  } catch (error) {
    throw invalid("bad-usage", `cannot write ${file}: ${messageOf(error)}`, { hint: "give the path of a new file" });
  }
}

/** The files that tell of a run. */
export class RunFiles {
  private readonly graphs = new Map<string, JobGraph>();
  private readonly earlier: PastRun[] = [];
  readonly inspect?: Inspector;

  constructor(private readonly options: RunFileOptions & { readonly cwd?: string }) {
    if (options.report === undefined) return;
    this.inspect = async (context, views) => {
      const { graphOf } = await import("../runner/job-graph.js");
      this.graphs.set(context.name, redactAll(await graphOf(context, views)));
    };
  }

  /** Empties them, so that a bad path shows before any work, and a run that is killed leaves no older run's result. */
  async claim(): Promise<void> {
    const { junit, report, cwd } = this.options;
    for (const file of [junit, report]) if (file !== undefined) await writeResultFile(file, "", cwd);
  }

  /** Reads the earlier runs of these jobs, for the report's trends. */
  async recall(store: Store, jobs: readonly string[]): Promise<void> {
    if (this.options.report === undefined) return;
    let searched = 0;
    for await (const past of pastRuns(store)) {
      if (past.jobs.some(({ name, checks }) => jobs.includes(name) && checks.length > 0)) this.earlier.push(past);
      if (this.earlier.length >= TREND_RUNS || ++searched >= SEARCHED_RUNS) break;
    }
  }

  async write(result: RunResult): Promise<void> {
    const { junit, report, cwd } = this.options;
    if (junit !== undefined) {
      const { junitXml, runSuites } = await import("../report/junit.js");
      await writeResultFile(junit, junitXml(runSuites(result)), cwd);
    }
    if (report !== undefined) {
      const { reportPage } = await import("../report/page.js");
      await writeResultFile(report, await reportPage({ result, graphs: this.graphs, earlier: this.earlier }), cwd);
    }
  }
}
