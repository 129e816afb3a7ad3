import { type Check, type Checker, isFailure } from "../assertions/checker.js";
import type { CheckGroup } from "../assertions/measure.js";
import { FirnError, located } from "../diagnostics/errors.js";
import { plural } from "../diagnostics/log.js";
import { sql } from "../dialect/spark-text.js";
import type { Scope, StagedOutput, View } from "../engines/engine.js";
import type { Target } from "../outputs/writer.js";
import { upstream, type ViewNode } from "./graph.js";
import { ask, type JobContext } from "./job-context.js";
import type { PreparedChecks } from "./prepare-checks.js";
import type { PreparedOutput } from "./prepare-output.js";
import { canQuarantine, separateRows } from "./quarantine.js";
import { elapsedSince } from "./result.js";
import { isSamePlace } from "./shared-targets.js";
import { withSystemColumn } from "./system-column.js";
import type { JobViews } from "./views.js";

/** A write that waits for the gate's verdict. */
export interface Waiting {
  /** As the plan has it. */
  readonly target: Target;
  readonly staged: StagedOutput;
  readonly stagingMs: number;
}

export interface GateOptions {
  readonly checker: Checker;
  /** How this run writes to a target; undefined for one that it must leave alone. */
  writeTo(target: Target): Target | undefined;
  /** Write nothing to outputs whose incremental inputs have no new rows. */
  readonly skipsEmptyWindows: boolean;
}

/** A merge depends on what its table holds, so after another write to that table it is worked out again. */
function redone(trial: StagedOutput, stage: () => Promise<StagedOutput>): StagedOutput {
  return {
    ...trial,
    async commit() {
      await trial.discard();
      return (await stage()).commit();
    },
  };
}

/** Stages a job's outputs and runs all of its checks. It publishes nothing. */
export class Gate {
  readonly waiting: Waiting[] = [];
  /** The outputs that had nothing new to write. */
  readonly unchanged: Target[] = [];
  /** For each quarantine whose output was staged, how many rows it gets. */
  readonly setAside = new Map<Target, number>();
  private readonly checks: Check[] = [];

  constructor(
    private readonly context: JobContext,
    private readonly views: JobViews,
    private readonly options: GateOptions,
  ) {}

  async run(withJobChecks: boolean): Promise<void> {
    const { prepared } = this.context;
    const { checker, writeTo } = this.options;
    const outputs = prepared.outputs.filter(({ target }) => writeTo(target));
    const jobGroups = withJobChecks ? prepared.checks.map((checks) => this.groupOf(checks, this.views.scope)) : [];
    // A misspelt column is found now, and not after minutes of writing.
    for (const group of [...jobGroups, ...outputs.flatMap((output) => this.earlyGroups(output))])
      await checker.verify(group);
    for (const group of jobGroups) await this.check(group);
    for (const output of outputs) await located(output.target.output.at, () => this.stageAndCheck(output));
  }

  /** Undefined when no check has failed. */
  rejection(): FirnError | undefined {
    const failed = this.checks.filter(isFailure);
    const [first] = failed;
    if (!first) return undefined;
    const places = [...new Set(failed.map(({ result }) => result.output ?? `"${result.view}"`))].join(", ");
    const outcome = this.context.prepared.outputs.length > 0 ? "; nothing was published" : "";
    const message = `${failed.length} of ${plural(this.checks.length, "check")} failed on ${places}${outcome}`;
    return new FirnError("data", "check-failed", message, { at: first.result.at });
  }

  private scopeOf({ target }: PreparedOutput): Scope {
    return this.views.scopes[target.output.afterSteps] ?? this.views.scope;
  }

  private isEmptyWindow(node: ViewNode): boolean {
    const { counts, windows } = this.views;
    const sources = counts.has(node) ? [node] : [...upstream(node)].filter(({ origin }) => "kind" in origin);
    const rows = sources.flatMap((source) => counts.get(source) ?? windows.get(source.name.toLowerCase())?.rows ?? []);
    return rows.length > 0 && rows.every((count) => count === 0);
  }

  private groupOf({ node, assertions, queried }: PreparedChecks, scope: Scope, output?: string): CheckGroup {
    // A full refresh writes even an empty window, so there a null metric must stop it.
    const excused = this.options.skipsEmptyWindows ? assertions : [];
    const onEmptyWindow = new Set(
      excused.filter((one) => [node, ...(queried.get(one) ?? [])].every((read) => this.isEmptyWindow(read))),
    );
    return { name: node.name, view: this.views.view(node), scope, assertions, output, onEmptyWindow };
  }

  /** The output's checks that can be made without staging it. */
  private earlyGroups(output: PreparedOutput): CheckGroup[] {
    const checks = output.checks.filter(({ wholeTable }) => !wholeTable);
    return checks.map((group) => this.groupOf(group, this.scopeOf(output), output.target.place.label));
  }

  private async check(group: CheckGroup): Promise<void> {
    this.context.activity(`checking ${group.name}`);
    this.note(await this.options.checker.run(group));
  }

  private note(checks: readonly Check[]): void {
    this.checks.push(...checks);
    this.context.record.checks.push(...checks.map(({ result }) => result));
  }

  private async stage(target: Target, view: View, scope: Scope, audited: boolean): Promise<StagedOutput | undefined> {
    const { session, prepared, log, activity } = this.context;
    const written = this.options.writeTo(target);
    if (!written) return undefined;
    const start = performance.now();
    if (prepared.job.settings.explain) log.info(`plan for ${target.place.label}:\n${await session.explain(view)}`);
    activity(`writing ${target.place.label}`);
    const follows = written.output.table.merge && this.waiting.some((earlier) => isSamePlace(earlier.target, target));
    if (follows) session.persist(view);
    const first = await session.stage(written, view, scope, { audited });
    const staged = follows ? redone(first, () => session.stage(written, view, scope, { audited: false })) : first;
    this.waiting.push({ target, staged, stagingMs: elapsedSince(start) });
    return staged;
  }

  private async stageAndCheck(output: PreparedOutput): Promise<void> {
    const { target, node, checks } = output;
    if (this.options.skipsEmptyWindows && this.isEmptyWindow(node)) {
      this.unchanged.push(target);
      for (const group of this.earlyGroups(output)) await this.check(group);
      return;
    }
    // Once the job is rejected, writing an output that has no checks would tell nothing more.
    if (checks.length === 0 && !target.output.onFailure && this.checks.some(isFailure)) return;
    const scope = this.scopeOf(output);
    const own = checks.find((group) => group.node === node && !group.wholeTable);
    const { rows, setAside } = await this.quarantine(output, own);
    const written = target.output.systemColumn ? await withSystemColumn(this.context, rows) : rows;
    const staged = (await this.stage(target, written, scope, own !== undefined)) as StagedOutput;
    for (const prepared of checks) {
      const group = this.groupOf(prepared, scope, target.place.label);
      const view = prepared.wholeTable ? await staged.preview() : prepared === own ? staged.rows : undefined;
      this.context.activity(`checking ${group.name}`);
      const found = await this.options.checker.run({ ...group, view: view ?? group.view });
      // What remains must pass too. Where it does, the result tells of the rows that were set aside.
      const earlier = (check: Check): Check | undefined => setAside.find(({ result }) => result.id === check.result.id);
      this.note(found.map((check) => (isFailure(check) ? check : (earlier(check) ?? check))));
    }
  }

  /** Stages the rows that fail the output's own checks in its quarantine, if it has one, and returns the others. */
  private async quarantine(output: PreparedOutput, own?: PreparedChecks): Promise<{ rows: View; setAside: Check[] }> {
    const { session, activity } = this.context;
    const rows = this.views.view(output.node);
    if (!output.quarantine || !own) return { rows, setAside: [] };
    const group = this.groupOf(own, this.scopeOf(output), output.target.place.label);
    activity(`checking ${group.name}`);
    const failed = (await this.options.checker.run(group)).filter(canQuarantine);
    this.setAside.set(output.quarantine, 0);
    if (failed.length === 0) return { rows, setAside: [] };
    const { good, bad } = await separateRows(session, group, failed);
    const [[count] = []] = await ask(session, sql`SELECT count(*) FROM bad`, { bad });
    this.setAside.set(output.quarantine, Number(count));
    await this.stage(output.quarantine, bad, group.scope, false);
    return { rows: good, setAside: failed.map(({ result }) => ({ result: { ...result, status: "quarantined" } })) };
  }
}
