import { isAbsent, isRecord, type LooseRecord, plainValue } from "../../data/loose-values.js";
import { generatedText } from "../../diagnostics/source-text.js";
import { toUser } from "../../udf/user/values.js";
import { type Host, type MessageKind, Outcome } from "./host.js";
import { argumentValue, frame, mapOf, oneOf } from "./step.js";

/** A value that may be missing, with the methods of a Scala `Option` that existing scripts call. */
function option(value: unknown): LooseRecord {
  return {
    isDefined: () => !isAbsent(value),
    isEmpty: () => isAbsent(value),
    getOrElse: (fallback: unknown) => value ?? fallback,
    get() {
      if (isAbsent(value)) throw new RangeError("get() was called on a global that has no value");
      return value;
    },
  };
}

const messageKind = oneOf<MessageKind>({ error: "error", pause: "pause", warn: "warn" });

/** What users' steps, scripts and classes are given. It is part of firn's public interface. */
export function userContext(host: Host): LooseRecord {
  const { frames, variables } = host;
  const tracked =
    <Args extends unknown[]>(work: (...args: Args) => Promise<unknown>) =>
    (...args: Args): Promise<unknown> =>
      host.track(work(...args));
  return {
    get globals() {
      return plainValue(Object.fromEntries(variables));
    },
    logger: host.log,
    getGlobal: (name: string) => option(plainValue(variables.get(name))),
    getGlobalString: (name: string) => option(variables.get(name)?.toString()),
    getCredential: (name: string) => host.credential(name),
    map: async (text: string) => plainValue(await host.evaluate(String(text))),
    addStepMessage: (message: string, type: string) =>
      host.post(argumentValue("type", messageKind, type) as MessageKind, String(message)),
    step: tracked(async (name: string, args: LooseRecord = {}) => plainValue((await host.call(name, args)).value)),
    sql: tracked((query: string, given: LooseRecord = {}) =>
      frames.query(generatedText(String(query)), argumentValue("frames", mapOf(frame), given) as Record<string, never>),
    ),
    rows: tracked(async (given: unknown) => {
      const rows = argumentValue("frame", frame, given) as Parameters<typeof frames.rows>[0];
      return (await frames.rows(rows)).map((row) => toUser(row, { kind: "struct", fields: rows.fields }));
    }),
  };
}

/** What a user's step returned: a value, or `{primaryReturn, namedReturns}`. */
export function userOutcome(returned: unknown): Outcome {
  const keys = isRecord(returned) ? Object.keys(returned) : [];
  if (keys.length === 0 || keys.some((key) => key !== "primaryReturn" && key !== "namedReturns"))
    return new Outcome(returned);
  const { primaryReturn, namedReturns } = returned as LooseRecord;
  if (isAbsent(namedReturns) || isRecord(namedReturns)) return new Outcome(primaryReturn, namedReturns ?? undefined);
  throw new TypeError("namedReturns must be a plain object");
}

/** The variables of a context that a listener returned. Undefined if it returned none. */
export function variablesIn(context: unknown): LooseRecord | undefined {
  return isRecord(context) && isRecord(context.globals) ? context.globals : undefined;
}
