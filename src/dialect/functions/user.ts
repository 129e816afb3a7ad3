import { sameType, typeName } from "../../data/types.js";
import type { Extensions } from "../contract.js";
import { cast } from "../expressions/casts.js";
import { castsImplicitly } from "../expressions/coercion.js";
import { mismatch } from "../expressions/expr.js";
import { type SqlFunction, scalar } from "./definition.js";

/** Put before the name of a user's function that would pass for an aggregate, a generator or a time window. */
export const USERS_OWN = "firn_own_";

/** A user's function, which hides a built-in one of its name. */
export function userFunction(called: string, extensions: Extensions | undefined): SqlFunction | undefined {
  const name = called.startsWith(USERS_OWN) ? called.slice(USERS_OWN.length) : called;
  const declared = extensions?.functions.get(name);
  if (!declared) return undefined;
  const { parameters, returns, volatile } = declared;
  return scalar({
    name,
    signature: `${name}(${parameters.map(typeName).join(", ")})`,
    args: parameters.map(() => "any"),
    returns,
    volatile,
    label: (labels) => `${name}(${labels.join(", ")})`,
    emit(args, { settings }) {
      const values = args.map((arg, index) => {
        const type = parameters[index] ?? arg.type;
        if (sameType(arg.type, type)) return arg;
        if (castsImplicitly(arg.type, type)) return cast(arg, type, settings);
        throw mismatch(`argument ${index + 1} of ${name} must be ${typeName(type)}, not ${typeName(arg.type)}`);
      });
      return `${declared.sqlName}(${values.join(", ")})`;
    },
  });
}
