import type { CheckResult, MetricResult } from "../assertions/result.js";
import type { Baseline } from "../assertions/verdicts.js";
import { readDocument, type Store, writeDocument } from "../state/store.js";

interface StoredBaseline {
  readonly metrics: readonly MetricResult[];
}

export async function readBaseline(store: Store, job: string): Promise<Baseline> {
  const stored = await readDocument<StoredBaseline>(store, "baselines", job);
  return new Map(stored?.metrics.map((metric) => [metric.id ?? "", metric]));
}

/** Only for a run that succeeded: otherwise running a rejected job again would make its bad figures the norm. */
export async function saveBaseline(
  store: Store,
  job: string,
  before: Baseline,
  checks: readonly CheckResult[],
): Promise<void> {
  const measured = checks.flatMap((check) => check.metrics).filter((metric) => metric.id && metric.value !== null);
  const metrics = new Map([...before, ...measured.map((metric) => [metric.id ?? "", metric] as const)]);
  await writeDocument(store, "baselines", job, { metrics: [...metrics.values()] } satisfies StoredBaseline);
}
