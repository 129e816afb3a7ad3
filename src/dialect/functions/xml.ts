import { BIGINT, BOOLEAN, type DataType, DOUBLE, FLOAT, INT, SMALLINT, STRING } from "../../data/types.js";
import { cast, expr, type SqlFunction, scalar, topic } from "./kit.js";
import { arrayType } from "./lists.js";

/** `reader` gives the type `found`, which becomes `type` as a Java cast would make it. */
function path(names: string, reader: string, found: DataType, type = found): SqlFunction {
  const [name = "", ...aliases] = names.split(" ");
  return scalar({
    name,
    aliases,
    signature: `${name}(xml, path)`,
    args: ["string", "string"],
    emit: ([xml, query], { settings }) =>
      cast(expr(`${reader}(${xml}, ${query})`, found), type, { ...settings, ansi: false }),
  });
}

const NUMBERS = {
  xpath_short: SMALLINT,
  xpath_int: INT,
  xpath_long: BIGINT,
  xpath_float: FLOAT,
  "xpath_double xpath_number": DOUBLE,
};

export const xml = topic("xml", [
  path("xpath", "firn_xpath_nodes", arrayType(STRING)),
  path("xpath_string", "firn_xpath_string", STRING),
  path("xpath_boolean", "firn_xpath_boolean", BOOLEAN),
  ...Object.entries(NUMBERS).map(([names, type]) => path(names, "firn_xpath_number", DOUBLE, type)),
]);
