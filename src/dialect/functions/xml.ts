import { someType } from "../../data/some-type.js";
import { BIGINT, BOOLEAN, type DataType, DOUBLE, FLOAT, INT, SMALLINT, STRING } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import { documentOptions, schemaOf } from "../documents/options.js";
import { READING_OPTIONS, readDocument, readingPlan } from "../documents/reading.js";
import { firstOnly } from "./json.js";
import { cast, expr, mismatch, type SqlFunction, scalar, topic } from "./kit.js";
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
  scalar({
    name: "from_xml",
    signature: "from_xml(text, schema[, options])",
    args: ["string", "string", "map?"],
    label: firstOnly,
    emit: ([text, schema, given], { settings }) => {
      const type = schemaOf(schema);
      if (type.kind !== "struct") throw mismatch("the schema of from_xml must be a struct");
      if (
        someType(
          type,
          (part) => /map|binary/.test(part.kind) || (part.kind === "array" && part.element.kind === "array"),
        )
      ) {
        throw unsupported("reading a map, bytes or an array of arrays from XML");
      }
      const options = documentOptions(given, `${READING_OPTIONS} attributePrefix valueTag rowTag`, settings);
      return readDocument("firn_from_xml", text, readingPlan(type, options, settings));
    },
  }),
  path("xpath", "firn_xpath_nodes", arrayType(STRING)),
  path("xpath_string", "firn_xpath_string", STRING),
  path("xpath_boolean", "firn_xpath_boolean", BOOLEAN),
  ...Object.entries(NUMBERS).map(([names, type]) => path(names, "firn_xpath_number", DOUBLE, type)),
]);
