import * as types from "../../data/types.js";
import { cast, scalar, topic } from "./kit.js";

const TARGETS = [
  types.BOOLEAN,
  types.TINYINT,
  types.SMALLINT,
  types.INT,
  types.BIGINT,
  types.FLOAT,
  types.DOUBLE,
  types.decimalType(10, 0),
  types.STRING,
  types.BINARY,
  types.DATE,
  types.TIME,
  types.TIMESTAMP,
];

export const conversions = topic(
  "conversion",
  TARGETS.map((type) =>
    scalar({
      name: type.kind,
      signature: `${type.kind}(x)`,
      args: ["any"],
      label: ([x]) => `${x}`,
      emit: ([x], { settings }) => cast(x, type, settings),
    }),
  ),
);
