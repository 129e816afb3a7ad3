import { FirnError, toFirnError } from "../../diagnostics/errors.js";
import type { ExternalFunction } from "../../dialect/contract.js";
import type { ColumnFunction } from "../../udf/registry.js";
import type { SessionExtensions, ViewOptions } from "../engine.js";

let copies = 0;

/** Users' functions under names of one view's own: views run long after they are defined, and an error must say which. */
export function ownFunctions(
  extensions: SessionExtensions | undefined,
  { step, at }: ViewOptions,
): SessionExtensions | undefined {
  const placed = (shared: ColumnFunction & ExternalFunction): ColumnFunction & ExternalFunction => ({
    ...shared,
    sqlName: `${shared.sqlName}_${++copies}`,
    apply(columns, rowCount) {
      try {
        return shared.apply(columns, rowCount);
      } catch (thrown) {
        const { fault, code, message, cause } = toFirnError(thrown);
        throw new FirnError(fault, code, step ? `in the step "${step}", ${message}` : message, { at, cause });
      }
    },
  });
  return (
    extensions && {
      ...extensions,
      functions: new Map([...extensions.functions].map(([name, one]) => [name, placed(one)])),
    }
  );
}
