import { invalid, unsupported } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import type { Callee } from "../../plan/procedure.js";
import { librarySteps, packageOf } from "../../steps/library/registry.js";
import { COMMON_PACKAGE } from "../../steps/library/step.js";
import type { ModuleRoot } from "./module-root.js";

const DEFAULT_PACKAGES = [COMMON_PACKAGE, "com.acxiom.pipeline"];

/** The original's step objects that firn lacks, with what takes their place where something does. */
const ABSENT = new Map<string, string | undefined>([
  ["ScalaSteps", "use JavascriptSteps"],
  ["KafkaSteps", "DataFrameSteps reads and writes the format kafka"],
  ["DataConnectorSteps", "use HDFSSteps, S3Steps or JDBCSteps"],
  ["SparkConfigurationSteps", "use sparkConf.setOptions"],
  ..."Mongo Kinesis PubSub SFTP GCS BigQuery DeltaLake Api"
    .split(" ")
    .map((name) => [`${name}Steps`, undefined] as const),
]);

export interface StepSearch {
  readonly packages: readonly string[];
  readonly root: ModuleRoot;
}

/** Finds `Object.function` in each package in turn: among the library's steps, and then among the user's modules. */
export function calleeOf(name: string, at: Position, { packages: listed, root }: StepSearch): Callee {
  const [, object, method] = /^(.+)\.([^.]+)$/.exec(name) ?? [];
  if (!object || !method) throw invalid("bad-value", `"${name}" is no step`, { at, hint: "write Object.function" });
  const packages = listed.length > 0 ? listed : DEFAULT_PACKAGES;
  const step = librarySteps.get(name);
  for (const one of packages) {
    if (step && packageOf(step) === one) return { kind: "library", name };
    const module = root.find({ name: `${one}.${object}`, at });
    if (module) return { kind: "module", module, name: method };
  }
  const standIn = root.hintFor(
    `${packages.findLast((one) => !DEFAULT_PACKAGES.includes(one)) ?? packages[0]}.${object}`,
  );
  if (ABSENT.has(object)) throw unsupported(`the step ${name}`, { at, hint: ABSENT.get(object) ?? standIn });
  const similar = didYouMean(name, librarySteps.keys());
  throw invalid("unknown-step", `there is no step ${name} in ${packages.join(", ")}`, {
    at,
    hint: step ? `add "${packageOf(step)}" to stepPackages` : similar?.startsWith("did") ? similar : standIn,
  });
}
