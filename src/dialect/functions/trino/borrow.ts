import type { SqlSettings } from "../../contract.js";
import type { Call, SqlFunction, Topic } from "../definition.js";
import { coerce, type Expr, type Sql, scalar, typed } from "../kit.js";

/** A scalar function of the Trino flavour alone. There it hides Spark's function of the same name. */
export const trino: typeof scalar = (declaration) => scalar({ ...declaration, flavour: "trino" });

export function sparkFunction({ functions }: Topic, name: string): SqlFunction {
  const found = functions.find((entry) => entry.name === name);
  if (!found) throw new Error(`there is no function ${name} to build on`);
  return found;
}

/** Spark's function under Trino's name for it. */
export function renamed(from: Topic, name: string, trinoName: string): SqlFunction {
  const original = sparkFunction(from, name);
  const signature = `${trinoName}${original.signature.slice(original.signature.indexOf("(")).replace(/\), .*/, ")")}`;
  const emit = (args: Expr[], call: Call): unknown => original.emit(args, { ...call, name } as never);
  return {
    ...original,
    name: trinoName,
    aliases: [],
    signature,
    flavour: "trino",
    label: undefined,
    emit,
  } as SqlFunction;
}

/** A call of one of Spark's scalar functions. It may repeat the arguments. */
export function callSpark(from: Topic, name: string, args: readonly Expr[], call: Call): Expr {
  const original = sparkFunction(from, name);
  if (original.kind !== "scalar") throw new Error(`${name} is not a scalar function`);
  const values = args.map((arg, index) => coerce(arg, original.args[index] ?? original.rest ?? "any", call.settings));
  const result: Sql = original.emit(values, { ...call, name });
  return typeof result === "string" ? typed(result, original.returns ?? { kind: "void" }) : result;
}

/** Trino fails where Spark gives null. */
export function strict(settings: SqlSettings): SqlSettings {
  return { ...settings, ansi: true };
}
