import { invalid } from "../diagnostics/errors.js";
import type { Problems } from "../diagnostics/problems.js";
import { type OptionRules, optionErrors } from "../plan/option-rules.js";
import { booleanOption, findOption, integerOption, type Options } from "../plan/options.js";
import type { CompactionRules } from "../tables/maintenance/file-groups.js";

const RULES: OptionRules = {
  "target-file-size-bytes": "integer",
  "min-file-size-bytes": "integer",
  "max-file-size-bytes": "integer",
  "max-file-group-size-bytes": "integer",
  "min-input-files": "integer",
  "delete-file-threshold": "integer",
  "delete-ratio-threshold": "text",
  "rewrite-all": "flag",
  "partial-progress.enabled": "flag",
  "partial-progress.max-commits": "integer",
  "use-starting-sequence-number": "flag",
  "output-spec-id": { only: [], hint: "files are always written under the table's current partitioning" },
  "max-files-to-rewrite": { only: [], hint: `narrow the work with "where"` },
  "max-concurrent-file-group-rewrites": "harmless",
  "partial-progress.max-failed-commits": "harmless",
  "remove-dangling-deletes": "harmless",
  "rewrite-job-order": "harmless",
  "compression-factor": "harmless",
  "shuffle-partitions-per-file": "harmless",
  "var-length-contribution": "harmless",
  "max-output-size": "harmless",
};

export interface RewriteSettings extends CompactionRules {
  readonly maxCommits: number;
  readonly keepsSequence: boolean;
}

export function checkRewriteProperties(properties: Options, problems: Problems): void {
  const errors = optionErrors(properties, RULES, "rewrite_dataset", problems);
  for (const error of errors) problems.report(error);
  if (errors.length === 0) rewriteSettings(properties, undefined);
}

function ratioOption(properties: Options, key: string): number | undefined {
  const option = findOption(properties, key);
  const ratio = option && Number(option.value);
  if (ratio === undefined || (ratio > 0 && ratio <= 1)) return ratio;
  throw invalid("bad-option", `${key} must be above 0 and at most 1, not "${option?.value}"`, { at: option?.at });
}

/** With Spark's defaults. `tableTarget` is the table's own target file size, once that is known. */
export function rewriteSettings(properties: Options, tableTarget: number | undefined): RewriteSettings {
  const refuse = (key: string, rule: string): never => {
    throw invalid("bad-option", `${key} must be ${rule}`, { at: findOption(properties, key)?.at });
  };
  const count = (key: string, least = 1): number | undefined => {
    const value = integerOption(properties, key);
    return value === undefined ? undefined : value >= least ? Number(value) : refuse(key, `at least ${least}`);
  };
  const targetBytes = count("target-file-size-bytes") ?? tableTarget ?? Number.NaN;
  const minBytes = count("min-file-size-bytes", 0) ?? targetBytes * 0.75;
  const maxBytes = count("max-file-size-bytes") ?? targetBytes * 1.8;
  if (minBytes >= targetBytes) refuse("min-file-size-bytes", `less than the target size, ${targetBytes}`);
  if (maxBytes <= targetBytes) refuse("max-file-size-bytes", `more than the target size, ${targetBytes}`);
  return {
    targetBytes,
    minBytes,
    maxBytes,
    maxGroupBytes: count("max-file-group-size-bytes") ?? 100 * 1024 ** 3,
    minInputFiles: count("min-input-files") ?? 5,
    deleteFileThreshold: count("delete-file-threshold", 0) ?? Infinity,
    deleteRatioThreshold: ratioOption(properties, "delete-ratio-threshold") ?? 0.3,
    rewriteAll: booleanOption(properties, "rewrite-all") ?? false,
    maxCommits: booleanOption(properties, "partial-progress.enabled")
      ? (count("partial-progress.max-commits") ?? 10)
      : 1,
    keepsSequence: booleanOption(properties, "use-starting-sequence-number") ?? true,
  };
}
