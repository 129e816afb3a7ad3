import { formatOf } from "../../depots/format.js";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import { Problems } from "../../diagnostics/problems.js";
import type { DatasetInput, Input, PositionIncrement } from "../../plan/input.js";
import type { Job } from "../../plan/job.js";
import { booleanOption, findOption, integerOption, type Options, optionsFrom } from "../../plan/options.js";
import type { Setup } from "../setup.js";

/** Spark's options that cap a batch, and the cap without them. */
const CAPS = {
  offsets: { keys: ["maxOffsetsPerTrigger"], otherwise: 1_000_000 },
  files: { keys: ["maxFilesPerTrigger"], otherwise: 1000 },
  snapshots: { keys: ["streaming-max-files-per-micro-batch", "maxFilesPerTrigger"], otherwise: 1000 },
};

/** The systems that are streams unless the job says otherwise, with the options that a stream from each starts with. */
const STREAMING_SYSTEMS = new Map<string, Record<string, string>>([
  ["kafka", { startingOffsets: "latest" }],
  ["influx", { start: "latest" }],
  ["esmond", {}],
]);

export function isStream(input: Input): boolean {
  return input.kind === "dataset" && input.isStream === true;
}

function capOf(options: Options, by: PositionIncrement["by"]): number {
  const option = findOption(options, ...CAPS[by].keys);
  const cap = option ? Number(integerOption([option], option.key)) : CAPS[by].otherwise;
  if (cap >= 1) return cap;
  throw invalid("bad-option", `${option?.key} must be at least 1`, { at: option?.at });
}

function asStream(input: DatasetInput, job: Job, setup: Setup): Input {
  // A wrong address is reported when the input is prepared.
  const place = new Problems().attempt(undefined, () => setup.depots.resolve(input.address, job.folder));
  const starting = place?.kind === "system" ? STREAMING_SYSTEMS.get(place.system) : undefined;
  const hasOffsets = starting !== undefined;
  const { increment, incremental } = input;
  const skipsLoss = hasOffsets && booleanOption(input.options, "failOnDataLoss") === false;
  if (!place || !(input.isStream ?? (hasOffsets && !increment && !incremental))) {
    const keepsOffsets = skipsLoss && increment?.by === "offsets";
    return { ...input, isStream: false, increment: keepsOffsets ? { ...increment, onChange: "ignore" } : increment };
  }
  if (incremental || increment?.by === "cursor" || (place.kind === "system" && !hasOffsets)) {
    throw unsupported(incremental || increment ? "a stream with a cursor or keys" : `a stream from ${place.label}`, {
      hint: "a stream is a Kafka topic, InfluxDB, esmond, a folder or an Iceberg table; run other loads on a schedule",
    });
  }
  const by = hasOffsets ? "offsets" : formatOf(place, input.format) === "iceberg" ? "snapshots" : "files";
  const refused = findOption(input.options, "endingOffsets", "endingTimestamp", "stream-from-timestamp");
  if (refused) throw unsupported(`${refused.key} on a stream`, { at: refused.at });
  const limit = job.streaming?.trigger === "once" ? undefined : capOf(input.options, by);
  const start = place.kind === "system" && findOption(place.settings, "start");
  const own = input.options.filter((option) => !findOption([option], ...CAPS[by].keys));
  return {
    ...input,
    isStream: true,
    options: [...optionsFrom(starting ?? {}), ...(start ? [start] : []), ...own],
    increment: { by, onChange: skipsLoss ? "ignore" : (increment?.onChange ?? "fail"), limit, at: input.at ?? job.at },
  };
}

/** The job with each stream as an incremental input, whose windows are its micro-batches. */
export function withStreamInputs(job: Job, setup: Setup, problems: Problems): Job {
  const inputs = job.inputs.map((input) =>
    input.kind === "dataset"
      ? (problems.attempt(input.at, () => asStream(input, job, setup)) ?? { ...input, isStream: false })
      : input,
  );
  const extra = inputs.some(isStream) ? (job.streaming?.options ?? []) : [];
  return {
    ...job,
    inputs,
    outputs: job.outputs.map((output) => ({ ...output, options: [...extra, ...output.options] })),
  };
}
