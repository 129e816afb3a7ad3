import { dirname, resolve } from "node:path";
import { Depots } from "../depots/depots.js";
import { unsupported } from "../diagnostics/errors.js";
import type { LogListener } from "../diagnostics/log.js";
import type { Problems } from "../diagnostics/problems.js";
import { isSecretKey, rememberSecret } from "../diagnostics/secrets.js";
import { didYouMean } from "../diagnostics/suggest.js";
import { sqlSettings } from "../dialect/settings.js";
import type { Engine } from "../engines/engine.js";
import { loadConfig } from "../manifest/config.js";
import type { LoadOptions } from "../manifest/load.js";
import { type Options, optionsFrom } from "../plan/options.js";
import type { DepotDefinition } from "../plan/plan.js";
import type { Setup } from "../runner/setup.js";
import { loadUserLibrary } from "../runner/user-library.js";
import { openStore } from "../state/open.js";
import type { StorageOptions } from "../storage/session.js";

/** What every library call takes. */
export interface CommonOptions {
  /** Values for `${NAME}`, over those of the environment. */
  readonly vars?: Readonly<Record<string, string>>;
  /** The flags of the job file's own format, as on the command line: `["--day", "2031-05-08"]`. */
  readonly args?: readonly string[];
  /** Spark properties, over those of `firn.yaml` and the job's `sparkConf`. */
  readonly conf?: Readonly<Record<string, string>>;
  /** The `firn.yaml` to use, instead of the nearest one. */
  readonly config?: string;
  /** Where SQL runs. The default is that of `firn.yaml`, or else DuckDB. */
  readonly engine?: "duckdb" | "spark";
  /** For Spark: the cluster, as `sc://host:port`. The default is that of `firn.yaml`, or else `SPARK_REMOTE`. */
  readonly remote?: string;
  /** The working directory. The default is the process's. */
  readonly cwd?: string;
  /** What `now()` gives. The default is the time at which each job starts. */
  readonly now?: Date;
  readonly signal?: AbortSignal;
  readonly onLog?: LogListener;
  /** Gets the whole lines that an output of the format `print` writes, in place of standard output. */
  readonly onPrint?: (text: string) => void | Promise<void>;
  /** Log everything, whatever the job's `logLevel`. */
  readonly debug?: boolean;
}

const ENGINES = new Map<string, (remote: string | undefined) => Promise<Engine>>([
  ["duckdb", async () => (await import("../engines/duckdb/engine.js")).duckdbEngine],
  ["spark", async (remote) => (await import("../engines/spark/engine.js")).sparkEngine(remote, process.env)],
]);

export function loadOptions({ vars, args, conf, signal, cwd = "." }: CommonOptions): LoadOptions {
  return {
    variables: { ...process.env, ...vars },
    givenVariables: vars,
    workingFolder: resolve(cwd),
    args,
    conf,
    signal,
  };
}

function givenConf(conf: CommonOptions["conf"] = {}): Options {
  for (const [key, value] of Object.entries(conf)) if (isSecretKey(key)) rememberSecret(value);
  return optionsFrom(conf);
}

/** Finds the configuration that applies to `jobFile`, or without one to the working directory. */
export async function loadSetup(
  options: CommonOptions,
  problems: Problems,
  jobFile?: { readonly file: string; readonly depots: readonly DepotDefinition[] },
  runsCode = true,
): Promise<Setup> {
  const { now, signal, onLog, debug } = options;
  const loading = loadOptions(options);
  const { workingFolder } = loading;
  const startFolder = jobFile ? dirname(resolve(workingFolder, jobFile.file)) : workingFolder;
  const config = await loadConfig({ ...loading, explicitFile: options.config, startFolder }, problems);
  const engine = options.engine ?? (options.remote ? "spark" : (config.engine ?? "duckdb"));
  const loadEngine = ENGINES.get(engine);
  if (!loadEngine) throw unsupported(`the engine "${engine}"`, { hint: didYouMean(engine, ENGINES.keys()) });
  const definitions = [...(jobFile?.depots ?? []), ...config.depots];
  return {
    engine: await loadEngine(options.remote ?? config.remote),
    depots: new Depots({ definitions, configFile: config.file, workingFolder }),
    openStore: () => openStore(config.state ?? ".firn", resolve(workingFolder, dirname(config.file ?? "."))),
    conf: (own) => [...config.conf, ...own, ...givenConf(options.conf)],
    library: (own, found) => loadUserLibrary([...(config.code ?? []), ...(own ? [own] : [])], runsCode, found),
    now: () => now ?? new Date(),
    signal,
    onLog,
    onPrint: options.onPrint,
    debug,
  };
}

/** For a command that reaches storage without running a job. */
export function storageOf({ conf, now, signal }: Setup, own: Options = []): StorageOptions {
  return { conf: () => sqlSettings(conf(own), now()).conf, signal };
}
