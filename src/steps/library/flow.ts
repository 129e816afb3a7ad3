import { setImmediate as yieldToEvents } from "node:timers/promises";
import { createContext, Script } from "node:vm";
import { isRecord, type LooseRecord, plainValue } from "../../data/loose-values.js";
import { cancelled, FirnError, failure, invalid, unsupported } from "../../diagnostics/errors.js";
import type { LogLevel } from "../../diagnostics/log.js";
import { DataFrame, type Host, Outcome } from "./host.js";
import { anything, defineStep, flag, integer, type LibraryStep, map, oneOf, script, text } from "./step.js";
import { userContext, userOutcome } from "./user-context.js";

const JVM_CALL = /\b(Java\.(type|from|to|extend)|importPackage|importClass|JavaImporter)\s*\(|\bsparkSession\s*\(/;
const LOOP = /\b(while|for)\s*\(/;
const JVM_ROOT = /^(java|javax|org|com|scala|Packages) is not defined/;

function needsJvm(what: string): FirnError {
  return unsupported(`JavaScript that calls Java or Spark objects (${what})`, {
    hint: "use a library step, or pipelineContext.sql(query, frames)",
  });
}

/** Parses a script, and runs none of it. */
export function compileScript(source: string): Script {
  const call = JVM_CALL.exec(source)?.[0];
  if (call) throw needsJvm(call.slice(0, -1).trim());
  try {
    return new Script(source, { filename: "script" });
  } catch (error) {
    throw invalid("bad-script", `the script is not valid JavaScript: ${(error as Error).message}`);
  }
}

async function runScript(source: string, values: LooseRecord, host: Host): Promise<Outcome> {
  const compiled = compileScript(source);
  const scope = { ...(plainValue(values) as LooseRecord), pipelineContext: userContext(host), logger: host.log };
  const context = createContext(scope);
  // To watch for Ctrl-C, Node takes the process's own listeners away, and a signal that waits for them is lost.
  const breakOnSigint = LOOP.test(source);
  if (breakOnSigint) await yieldToEvents();
  try {
    return userOutcome(await compiled.runInContext(context, { breakOnSigint }));
  } catch (thrown) {
    if (thrown instanceof FirnError) throw thrown;
    if (Object(thrown).code === "ERR_SCRIPT_EXECUTION_INTERRUPTED") {
      // The script took the signal, which the rest of the run must hear of too.
      process.emit("SIGINT", "SIGINT");
      throw cancelled();
    }
    // An error from another context is no instance of this one's Error.
    const message = String(Object(thrown).message ?? thrown);
    const hasFrames = Object.values(values).some((value) => value instanceof DataFrame);
    const isJvm = message.endsWith("is not a function") && (hasFrames || message.startsWith("pipelineContext."));
    if (isJvm || JVM_ROOT.test(message)) throw needsJvm(message);
    throw failure("user-code", isRecord(thrown) ? `the script threw ${message}` : message, { cause: thrown });
  }
}

const level = oneOf<LogLevel>({
  trace: "debug",
  debug: "debug",
  info: "info",
  warn: "warn",
  error: "error",
  fatal: "error",
});

export const flowSteps: LibraryStep[] = [
  defineStep(
    "JavascriptSteps.processScript",
    "Runs JavaScript, with `pipelineContext` and `logger` in scope. Gives its last expression.",
    { script },
    (args, host) => runScript(args.script, {}, host),
  ),
  defineStep(
    "JavascriptSteps.processScriptWithValue",
    "The same, with the value as `userValue`.",
    { script, value: anything.optional() },
    (args, host) => runScript(args.script, { userValue: args.value ?? null }, host),
  ),
  defineStep(
    "JavascriptSteps.processScriptWithValues",
    "The same, with each value under its name.",
    { script, values: map, unwrapOptions: flag.optional() },
    ({ script: source, values }, host) =>
      runScript(source, Object.fromEntries(Object.entries(values).map(([name, one]) => [name, one ?? null])), host),
  ),
  defineStep(
    "FlowUtilsSteps.isEmpty",
    "Whether the value is nothing or null.",
    { value: anything.optional() },
    ({ value }) => value === undefined,
  ),
  defineStep(
    "FlowUtilsSteps.simpleRetry",
    "Gives `retry`, and counts that in a global, until it has done so `maxRetries` times. Then gives `stop`.",
    { counterName: text, maxRetries: integer },
    ({ counterName, maxRetries }, { variables }) => {
      const count = Number(variables.get(counterName) ?? 0);
      return count < maxRetries ? new Outcome("retry", { [`$globals.${counterName}`]: count + 1 }) : "stop";
    },
  ),
  defineStep("ExceptionSteps.throwPipelineException", "Fails.", { message: text }, ({ message }) => {
    throw failure("step-failed", message);
  }),
  defineStep(
    "LoggingSteps.logMessage",
    "Logs a message.",
    { message: text, level: level.default("info") },
    (args, { log }) => log[args.level](args.message),
  ),
  defineStep("CredentialSteps.getCredential", "The credential of this name.", { credentialName: text }, (args, host) =>
    host.credential(args.credentialName),
  ),
];
