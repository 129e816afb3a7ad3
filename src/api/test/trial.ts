import { randomUUID } from "node:crypto";
import { sameName } from "../../data/types.js";
import { type FirnError, hasCode, invalid, located, toFirnError, unsupported } from "../../diagnostics/errors.js";
import { Problems } from "../../diagnostics/problems.js";
import { collect, type Session, type View } from "../../engines/engine.js";
import { loadPlan } from "../../manifest/load.js";
import type { JobTest } from "../../manifest/test-file.js";
import { optionsFrom } from "../../plan/options.js";
import type { ViewNode } from "../../runner/graph.js";
import { type Inspector, type JobRequest, runJob, withJobContext } from "../../runner/job.js";
import { isLoad, newLoadState, readLoadState, writeLoadState } from "../../runner/loads/state.js";
import { prepareJob } from "../../runner/prepare.js";
import { emptyRecord, statusOf } from "../../runner/result.js";
import type { Setup } from "../../runner/setup.js";
import { selectTasks, tasksOf } from "../../runner/tasks.js";
import { JobViews } from "../../runner/views.js";
import type { Store } from "../../state/store.js";
import { type Comparer, compareChecks, compareRows, type Rows } from "../../testing/expectations.js";
import { Fixtures } from "../../testing/fixtures.js";
import type { Mismatch } from "../../testing/result.js";
import { Sandbox } from "../../testing/sandbox.js";
import { type EnclosedJob, Seeder } from "../../testing/seeding.js";
import { locationOf, outputNamed, viewNamed, type Written } from "../../testing/subjects.js";
import { type CommonOptions, loadOptions, loadSetup, storageOf } from "../project.js";
import { described, withValues } from "../state.js";

interface Job extends EnclosedJob {
  readonly name: string;
}

async function rowsOf(session: Session, view: View): Promise<Rows> {
  return { columns: view.columns, rows: await collect(session, view) };
}

/** One test, from its job file to its mismatches, with everything that it writes under `folder`. */
export class Trial {
  private readonly record = emptyRecord();
  private readonly seen = new Map<ViewNode, Rows>();

  private constructor(
    private readonly test: JobTest,
    private readonly jobs: readonly Job[],
    private readonly world: { sandbox: Sandbox; real: Setup; setup: Setup; store: Store },
    private readonly problems: Problems,
  ) {}

  /** Undefined when `problems` has gained the reason. */
  static async prepare(
    test: JobTest,
    options: CommonOptions,
    folder: string,
    problems: Problems,
  ): Promise<Trial | undefined> {
    const plan = await loadPlan(test.jobFile, loadOptions(options), problems);
    // A cluster that firn.yaml names could not reach the sandbox.
    const engine = options.remote ? options.engine : (options.engine ?? "duckdb");
    const real = await loadSetup({ ...options, engine }, problems, plan);
    if (problems.hasErrors) return undefined;
    const sandbox = new Sandbox(real.depots, folder);
    const setup = sandbox.surround(real);
    const jobs: Job[] = [];
    for (const { name, entry } of selectTasks(tasksOf(plan.workflows), test.select)) {
      if (entry.work.kind === "procedure") {
        const hint = "it finds its inputs and outputs as it runs: run it with parameters that name test data";
        throw unsupported("a job test of an application", { at: test.at, hint });
      }
      if (entry.work.kind !== "job") continue;
      const written = entry.work.job;
      const enclosed = sandbox.enclose(written, (input) =>
        test.given.some((given) => sameName(given.name, input.name)),
      );
      jobs.push({ name, written, prepared: await prepareJob(enclosed, setup, problems) });
    }
    if (jobs.length === 0) throw invalid("unknown-entry", `${test.jobFile} has no job to run`);
    const world = { sandbox, real, setup, store: await setup.openStore() };
    return problems.hasErrors ? undefined : new Trial(test, jobs, world, problems);
  }

  /** Errors of the job that the test does not expect go to `unexpected`. */
  run(unexpected: Problems): Promise<Mismatch[]> {
    // This session, with the first job's settings, reads and writes the test's own rows.
    return withJobContext(this.requestFor(this.jobs[0] as Job), async ({ session, settings }) => {
      const fixtures = new Fixtures(session, this.test.source, settings.timeZone);
      const comparer = { session, fixtures, zone: settings.timeZone };
      const { expect, at } = this.test;
      const steps = expect.steps.map((fixture) => ({ fixture, node: viewNamed(fixture, this.prepared) }));
      const outputs = expect.outputs.map((fixture) => ({
        fixture,
        output: outputNamed(fixture, this.prepared, this.world.sandbox),
      }));
      const found = new Problems();
      const error = await this.runJobs(
        comparer,
        steps.map(({ node }) => node),
        found,
      );

      const status = error ? statusOf(error) : "succeeded";
      const isExpected = expect.error ? error?.code === expect.error : status === expect.status;
      const mismatches =
        error && status !== "rejected" && !isExpected ? [] : compareChecks(expect.checks, this.record.checks, at);
      if (!isExpected) {
        for (const problem of found.list()) unexpected.add(problem);
        if (error) unexpected.report(error);
        if (status === "invalid" || status === "cancelled") throw error;
        mismatches.unshift({
          message: `the run ended as ${status}; expected: ${expect.error ?? expect.status}`,
          diff: this.failedChecks(),
          at,
        });
        if (status === "failed") return mismatches;
      }
      for (const { fixture, node } of steps) {
        const what = `step ${fixture.name}`;
        const rows = this.seen.get(node);
        if (rows) mismatches.push(...(await compareRows(what, fixture, rows, comparer)));
        else mismatches.push({ message: `${what}: the run did not reach it`, at: fixture.at });
      }
      for (const { fixture, output } of outputs) {
        mismatches.push(
          ...(await compareRows(`output ${fixture.name}`, fixture, await this.readBack(session, output), comparer)),
        );
      }
      return [...mismatches, ...(await this.compareState())];
    });
  }

  private get prepared(): Job["prepared"][] {
    return this.jobs.map(({ prepared }) => prepared);
  }

  private requestFor({ name, prepared }: Job, problems = this.problems): JobRequest {
    const { setup, store } = this.world;
    return { name, runId: randomUUID(), prepared, setup, store, problems, record: this.record, published: [] };
  }

  /** Returns the error that ended the run. A fault of the test itself is thrown. */
  private async runJobs(
    { session, fixtures }: Comparer,
    wanted: readonly ViewNode[],
    found: Problems,
  ): Promise<FirnError | undefined> {
    const { test, jobs } = this;
    const { sandbox, real, store } = this.world;
    const seeder = new Seeder(session, fixtures, sandbox, real.depots, (job) => storageOf(real, job.settings.conf));
    const before = test.before.map((fixture) => ({ fixture, ...outputNamed(fixture, this.prepared, sandbox) }));
    for (const fixture of test.given) await located(fixture.at, () => seeder.give(fixture, jobs));
    seeder.assertComplete(
      test,
      jobs,
      before.map(({ target }) => locationOf(target)),
    );
    for (const { fixture, target } of before) if (fixture.schema) await seeder.fill(fixture, {}, target, target.output);
    if (test.state) {
      const { name, prepared } = this.onlyLoad();
      await writeLoadState(store, name, withValues(newLoadState(), prepared, test.state));
    }
    const inspect: Inspector = async (context, views) => {
      for (const node of wanted) {
        const view = views.byNode.get(node);
        if (view) this.seen.set(node, await located(node.origin.at, () => rowsOf(context.session, view)));
      }
    };
    for (const job of jobs) {
      for (const { fixture, target, node, prepared } of before) {
        if (fixture.schema || prepared !== job.prepared) continue;
        await seeder.fill(fixture, { columns: await this.columnsOf(job, node) }, target, target.output);
      }
      try {
        await runJob({ ...this.requestFor(job, found), inspect });
      } catch (error) {
        return toFirnError(error, job.written.at);
      }
    }
    return undefined;
  }

  /** Undefined for a view that cannot be defined before its own output has rows. */
  private columnsOf(job: Job, node: ViewNode): Promise<View["columns"] | undefined> {
    return withJobContext(this.requestFor(job, new Problems()), async (context) => {
      const views = new JobViews(context, { outline: true });
      await views.define().catch((error: unknown) => {
        if (!hasCode(error, "missing-table")) throw error;
      });
      return views.byNode.get(node)?.columns;
    });
  }

  private async readBack(session: Session, { target }: Written): Promise<Rows | undefined> {
    const { place, format, output } = target;
    const options = optionsFrom(output.table.branch ? { branch: output.table.branch } : {});
    try {
      return await rowsOf(session, await session.read({ place, format, options }));
    } catch (error) {
      if (hasCode(error, "missing-table")) return undefined;
      throw error;
    }
  }

  private failedChecks(): string | undefined {
    const failed = this.record.checks.filter(({ status }) => status === "failed");
    const lines = failed.map(({ view, column, test, metrics }) => {
      return `${[view, column].filter(Boolean).join(".")}: ${test} failed (${metrics.map(({ name, value }) => `${name} is ${value}`).join(", ")})`;
    });
    return lines.join("\n") || undefined;
  }

  private onlyLoad(): Job {
    const [load, other] = this.jobs.filter(({ prepared }) => isLoad(prepared));
    if (load && !other) return load;
    throw invalid("not-incremental", `"state" needs exactly one incremental job`, {
      hint: other && 'pick one with "select"',
    });
  }

  private async compareState(): Promise<Mismatch[]> {
    const { expect, at } = this.test;
    if (!expect.state) return [];
    const { name, prepared } = this.onlyLoad();
    const { store } = this.world;
    const { inputs } = described(name, prepared, store, await readLoadState(store, name));
    const actual = Object.entries(inputs).flatMap(([input, values]) =>
      Object.entries(values).map(([key, value]) => ({ names: [key, `${input}.${key}`], value })),
    );
    return Object.entries(expect.state).flatMap(([key, wanted]) => {
      const values = actual.filter(({ names }) => names.includes(key)).map(({ value }) => String(value));
      if (values.length > 0 && values.every((value) => value === wanted)) return [];
      return { message: `state ${key} is ${values.join(", ") || "not set"}; expected: ${wanted}`, at };
    });
  }
}
