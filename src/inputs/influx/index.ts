import { EARLIEST, LATEST } from "../../connections/influx/client.js";
import { type InfluxServer, SERVER_OPTIONS, serverOf } from "../../connections/influx/settings.js";
import { listenSettings } from "../../connections/influx/subscription.js";
import { boundedOption } from "../../connections/system-settings.js";
import { type DataType, type Field, STRING, TIMESTAMP } from "../../data/types.js";
import { invalid } from "../../diagnostics/errors.js";
import { type OptionRules, optionErrors } from "../../plan/option-rules.js";
import { findOption, type Option } from "../../plan/options.js";
import { openJournaled, refuseSchema } from "../journaled.js";
import type { Reader } from "../reader.js";
import { type Bounds, newPoints } from "./new-points.js";

const OPTIONS: OptionRules = {
  ...SERVER_OPTIONS,
  start: "text",
  end: "text",
  lookBack: "integer",
  subscriptionName: "text",
  listenProtocol: { only: ["http"] },
  listenAddress: "text",
  listenPort: "integer",
  listenBacklog: "integer",
};

const TEXTS: DataType = { kind: "map", key: STRING, value: STRING };
const COLUMNS: readonly Field[] = [
  { name: "measurement", type: STRING },
  { name: "time", type: TIMESTAMP },
  { name: "tags", type: TEXTS },
  { name: "fields", type: TEXTS },
];
const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,3})?)?) ?(Z|[+-]\d\d:\d\d)?)?$/;

/** The last nanosecond before the option's time. */
function justBefore({ key, value, at }: Option, nowMs: number): bigint {
  const written = value.trim().toUpperCase();
  if (written === "EARLIEST") return EARLIEST;
  const [, day, clock = "00:00", zone = "Z"] = TIME.exec(written) ?? [];
  // `Date` rolls 30 February over into March.
  const isDay = day !== undefined && new Date(day).toJSON()?.startsWith(day);
  const ms = written === "LATEST" ? nowMs : isDay ? Date.parse(`${day}T${clock}${zone}`) : Number.NaN;
  const time = Number.isNaN(ms) ? LATEST : BigInt(ms) * 1_000_000n - 1n;
  if (time >= EARLIEST && time < LATEST) return time;
  throw invalid("bad-option", `${key} cannot be "${value}"`, {
    at,
    hint: "use earliest, latest, or a time such as 2031-05-08T10:00:00Z",
  });
}

function boundsOf({ settings }: InfluxServer, now: number): Bounds {
  const start = findOption(settings, "start");
  const end = findOption(settings, "end");
  return {
    after: start ? justBefore(start, now) : EARLIEST,
    upTo: end ? justBefore(end, now) : LATEST,
    lookBack: BigInt(boundedOption(settings, "lookBack", 120)) * 1_000_000_000n,
  };
}

export const reader: Reader = {
  ranges: "offsets",

  check(dataset, problems) {
    const server = serverOf(dataset.place, dataset.options);
    const errors = optionErrors(server.settings, OPTIONS, "the InfluxDB reader", problems);
    for (const error of errors) problems.report(error, dataset.at);
    boundsOf(server, Date.now());
    listenSettings(server);
  },

  async open(dataset, workspace) {
    refuseSchema(dataset);
    const server = serverOf(dataset.place, dataset.options);
    const bounds = boundsOf(server, Number(workspace.settings.now / 1000n));
    return openJournaled(COLUMNS, newPoints(server, bounds, workspace), dataset, workspace);
  },
};
