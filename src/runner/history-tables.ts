import type { ColumnProfile } from "../assertions/profile/result.js";
import type { CheckResult, MetricResult } from "../assertions/result.js";
import { BIGINT, type DataType, DOUBLE, type Field, INT, STRING, TIMESTAMP } from "../data/types.js";
import type { Row, Value } from "../data/values.js";
import { invalid } from "../diagnostics/errors.js";
import { didYouMean } from "../diagnostics/suggest.js";
import type { Session, View } from "../engines/engine.js";
import { type PastRun, pastRuns } from "./history.js";
import { type JobResult, rowsWritten } from "./result.js";
import type { Setup } from "./setup.js";

interface HistoryTable {
  readonly columns: readonly Field[];
  rowsOf(run: PastRun): Row[];
}

type Columns<T> = Record<string, readonly [DataType, (item: T) => Value | undefined]>;

interface Place {
  readonly run: PastRun;
  readonly job?: JobResult;
}

type Measured = Pick<CheckResult, "view" | "column" | "filter">;

function table<T extends Place>(itemsOf: (run: PastRun) => T[], own: Columns<T>): HistoryTable {
  const columns = Object.entries<Columns<T>[string]>({
    run_id: [STRING, ({ run }) => run.runId],
    started_at: [TIMESTAMP, ({ run }) => BigInt(Date.parse(run.startedAt)) * 1000n],
    job: [STRING, ({ job }) => job?.name],
    job_status: [STRING, ({ run, job }) => job?.status ?? run.status],
    ...own,
  });
  return {
    columns: columns.map(([name, [type]]) => ({ name, type })),
    rowsOf: (run) => itemsOf(run).map((item) => columns.map(([, [, read]]) => read(item) ?? null)),
  };
}

const SUBJECT: Columns<{ on: Measured }> = {
  view_name: [STRING, ({ on }) => on.view],
  column_name: [STRING, ({ on }) => on.column],
  row_filter: [STRING, ({ on }) => on.filter],
};

function asDouble({ value, type }: MetricResult): number | undefined {
  return value !== null && /^(\w*int|float|double|decimal.*)$/.test(type) ? Number(value) : undefined;
}

const PROFILE_METRICS = {
  null_count: "nullCount",
  null_percentage: "nullPercentage",
  missing_count: "missingCount",
  distinct_count: "distinctCount",
  unique_count: "uniqueCount",
  avg: "mean",
  stddev: "stddev",
  min_length: "minLength",
  max_length: "maxLength",
  avg_length: "avgLength",
} as const satisfies Record<string, keyof ColumnProfile>;

function metricsOf({ checks, profile }: JobResult): { source: string; on: Measured; metric: MetricResult }[] {
  // Several tests may use one measurement.
  const checked = new Map(
    checks.flatMap((on) =>
      on.metrics.map(
        (metric) => [`${on.output} ${metric.id ?? on.id + metric.name}`, { source: "check", on, metric }] as const,
      ),
    ),
  );
  if (!profile) return [...checked.values()];
  const figures = [
    { column: undefined, name: "row_count", value: profile.rows },
    ...profile.columns.flatMap((column) =>
      Object.entries(PROFILE_METRICS).map(([name, key]) => ({ column: column.name, name, value: column[key] })),
    ),
  ];
  const profiled = figures
    .filter(({ value }) => value !== undefined)
    .map(({ column, name, value }) => ({
      source: "profile",
      on: { view: profile.view, filter: profile.filter, column },
      metric: { name, value: String(value), type: /_count$|^m.._length$/.test(name) ? "bigint" : "double" },
    }));
  return [...checked.values(), ...profiled];
}

const countOf = (job: JobResult | undefined, status?: string): number | undefined =>
  job?.checks.filter((check) => status === undefined || check.status === status).length;

const TABLES: ReadonlyMap<string, HistoryTable> = new Map([
  [
    "firn.runs",
    table<Place>((run) => (run.jobs.length > 0 ? run.jobs.map((job) => ({ run, job })) : [{ run }]), {
      run_status: [STRING, ({ run }) => run.status],
      file: [STRING, ({ run }) => run.file],
      attempts: [INT, ({ job }) => job?.attempts],
      duration_ms: [BIGINT, ({ run, job }) => BigInt((job ?? run).durationMs)],
      rows_written: [BIGINT, ({ job }) => job && BigInt(rowsWritten(job))],
      checks: [INT, ({ job }) => countOf(job)],
      checks_failed: [INT, ({ job }) => countOf(job, "failed")],
      checks_warned: [INT, ({ job }) => countOf(job, "warned")],
    }),
  ],
  [
    "firn.checks",
    table<Place & { on: CheckResult }>((run) => run.jobs.flatMap((job) => job.checks.map((on) => ({ run, job, on }))), {
      ...SUBJECT,
      test: [STRING, ({ on }) => on.test],
      status: [STRING, ({ on }) => on.status],
      value: [STRING, ({ on }) => on.metrics[0]?.value],
      value_double: [DOUBLE, ({ on }) => on.metrics[0] && asDouble(on.metrics[0])],
      note: [STRING, ({ on }) => on.note],
      output: [STRING, ({ on }) => on.output],
      check_id: [STRING, ({ on }) => on.id],
      file: [STRING, ({ on }) => on.at.file],
      line: [INT, ({ on }) => on.at.line],
    }),
  ],
  [
    "firn.metrics",
    table<Place & ReturnType<typeof metricsOf>[number]>(
      (run) => run.jobs.flatMap((job) => metricsOf(job).map((found) => ({ run, job, ...found }))),
      {
        ...SUBJECT,
        metric: [STRING, ({ metric }) => metric.name],
        value: [STRING, ({ metric }) => metric.value],
        value_double: [DOUBLE, ({ metric }) => asDouble(metric)],
        value_type: [STRING, ({ metric }) => metric.type],
        source: [STRING, ({ source }) => source],
        metric_id: [STRING, ({ metric }) => metric.id],
      },
    ),
  ],
]);

/** One of the views of run history, by its name in lower case. */
export async function historyView(name: string, session: Session, setup: Setup): Promise<View> {
  const found = TABLES.get(name);
  if (!found) throw invalid("unknown-view", `there is no view "${name}"`, { hint: didYouMean(name, TABLES.keys()) });
  const store = await setup.openStore();
  try {
    const rows: Row[][] = [];
    for await (const run of pastRuns(store)) rows.push(found.rowsOf(run));
    return await session.load(found.columns, rows.reverse().flat());
  } finally {
    await store.close();
  }
}
