import { invalid } from "../../diagnostics/errors.js";
import type { LogLevel } from "../../diagnostics/log.js";
import type { Position } from "../../diagnostics/position.js";
import type { Problems } from "../../diagnostics/problems.js";
import type { Expression } from "../../plan/expression.js";
import type { Extension, Program } from "../../plan/procedure.js";
import { placeOf } from "../schema/origin.js";
import type { ModuleRoot } from "./module-root.js";
import { AUTHORIZATION, authorizationArguments, type Parameters, textParameter } from "./parameters.js";
import type { ApplicationDefinition, ClassInfo } from "./schema.js";
import { entriesOf, literal, recordOf } from "./values.js";
import { VOCABULARY } from "./vocabulary.js";

/** What an application is compiled with. */
export interface Context {
  readonly parameters: Parameters;
  readonly root: ModuleRoot;
  /** Relative paths are tried here first. */
  readonly folder: string;
  readonly problems: Problems;
}

const CORE = "com.acxiom.pipeline";
const DEFAULT_CLASS =
  /^com\.acxiom\.pipeline\.Default(Pipeline(Listener|SecurityManager|StepMapper|Manager)|CredentialProvider)$/;
const NOT_GLOBALS = /^(application(Id|Json|ConfigPath|ConfigurationLoader)|enableHiveSupport|dfs-cluster)$/;
const SPARK_SWITCHES = [
  "enableHiveSupport",
  "parquetDictionaryEnabled",
  "dfs-cluster",
  "rootLogLevel",
  "customLogLevels",
];

const LEVELS = new Map<string, LogLevel>([
  ...(["debug", "info", "warn", "error"] as const).map((level) => [level, level] as const),
  ["trace", "debug"],
  ["all", "debug"],
  ["fatal", "error"],
  ["off", "error"],
]);

/** The library's credential classes: each field, and the parameter that it comes from. */
const CREDENTIALS = new Map<string, Readonly<Record<string, string>>>([
  [`${CORE}.UserNameCredential`, { name: "username", username: "username", password: "password" }],
  [`${CORE}.DefaultCredential`, { name: "credentialName", value: "credentialValue" }],
]);

export function commandLineGlobals({ parameters }: Context): [string, Expression][] {
  return Object.entries(parameters).flatMap(([name, value]) =>
    NOT_GLOBALS.test(name) ? [] : [[name, literal(value)]],
  );
}

/** Undefined for the library's own class, and for one that cannot be found. */
export function extensionOf(info: ClassInfo | undefined, { root, problems }: Context): Extension | undefined {
  return (
    info && extensionNamed(info.className.name, info.className.at, recordOf(entriesOf(info.parameters)), root, problems)
  );
}

function extensionNamed(
  name: string,
  at: Position,
  parameters: Expression,
  root: ModuleRoot,
  problems: Problems,
): Extension | undefined {
  return DEFAULT_CLASS.test(name)
    ? undefined
    : problems.attempt(at, () => ({ module: root.module({ name, at }), parameters }));
}

function credentialsOf(application: ApplicationDefinition, context: Context): Program["credentials"] {
  const { root, problems } = context;
  const at = placeOf(application, "globals");
  const parameters = recordOf([...entriesOf(application.globals), ...commandLineGlobals(context)]);
  const values = Object.fromEntries(parameters.entries);
  const classes = (key: string): string[] => {
    const value = values[key];
    return value?.kind === "literal" ? (String(value.value).match(/[^\s,]+/g) ?? []) : [];
  };
  const builtIn = (name: string): Expression | undefined =>
    problems.attempt(at, () => {
      const fields = Object.entries(CREDENTIALS.get(name) ?? {}).map(([field, key]): [string, Expression] => {
        const value = values[key];
        if (!value) throw invalid("missing-parameter", `${name} needs the parameter or global "${key}"`);
        return [field, value];
      });
      return fields.length > 0 ? recordOf(fields) : undefined;
    });
  const authorization = recordOf([
    ["name", literal("DefaultAuthorization")],
    ["authorization", recordOf(Object.entries(authorizationArguments(values)))],
  ]);
  const custom = (name: string): Extension[] =>
    [extensionNamed(name, at, parameters, root, problems)].filter((one) => one !== undefined);
  return {
    given: [
      ...(values[`${AUTHORIZATION}class`] ? [authorization] : []),
      ...classes("credential-classes").flatMap((name) => builtIn(name) ?? []),
    ],
    built: classes("credential-classes")
      .filter((name) => !CREDENTIALS.has(name))
      .flatMap(custom),
    provider: classes("credential-provider").flatMap(custom)[0],
  };
}

export function noteIgnored(what: string, at: Position | undefined, problems: Problems): void {
  problems.warn("ignored-setting", `${what} is ignored: it has a meaning only in a JVM`, { at });
}

export function compileProgram(application: ApplicationDefinition, context: Context): Program {
  const { parameters, folder, problems } = context;
  const { sparkConf, json4sSerializers } = application;
  if (sparkConf?.kryoClasses.length) noteIgnored("kryoClasses", placeOf(sparkConf, "kryoClasses"), problems);
  if (json4sSerializers) noteIgnored("json4sSerializers", placeOf(application, "json4sSerializers"), problems);
  for (const name of SPARK_SWITCHES) if (name in parameters) noteIgnored(`--${name}`, undefined, problems);
  const level = textParameter(parameters, "logLevel") ?? "info";
  const logLevel = LEVELS.get(level.toLowerCase());
  if (!logLevel)
    problems.error("bad-usage", `--logLevel cannot be "${level}"`, { hint: "use DEBUG, INFO, WARN or ERROR" });
  return {
    folder,
    conf: (sparkConf?.setOptions ?? []).map(({ name, value }) => ({ key: name.text.trim(), value, at: name.at })),
    logLevel: logLevel ?? "info",
    variables: recordOf([...commandLineGlobals(context), ...entriesOf(application.globals)]),
    registrars: application.sparkUdfs.flatMap((info) => extensionOf(info, context) ?? []),
    credentials: credentialsOf(application, context),
    vocabulary: VOCABULARY,
  };
}
