import { z } from "zod";
import { invalid } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import { ident, joined, sql } from "../../dialect/spark-text.js";
import type { Named } from "../../plan/job.js";
import type { Step } from "../../plan/step.js";
import { type DetectorType, detectorSettings, floodRule, seconds } from "../../steps/detectors/settings.js";
import type { FloodRule } from "../../udf/detectors/flood-filter.js";
import { isFaulty, placeOf } from "../schema/origin.js";
import { type Context, stepOf } from "./context.js";
import type { Datatype } from "./datatypes.js";
import type { InstanceDefinition } from "./schema.js";
import { below, flattened, mappingOf, type Settings, setting } from "./settings.js";
import type { Source } from "./sources.js";

/** One detector on one datatype. */
export interface Instance {
  /** Its view has the events. */
  readonly step: Step;
  readonly source: Source;
  readonly datatype: Datatype;
  readonly sinks: readonly Named[];
  /** How many seconds of event time its events may lag behind its source. */
  readonly delay: number;
}

/** What all instances share. */
export interface Shared {
  readonly maxLateness: number;
  readonly floodRules: readonly FloodRule[];
}

const USUAL_FLOOD_RULES = {
  small: { interval: 60, count: 5, cooldown: 120, severity: 25 },
  medium: { interval: 120, count: 15, cooldown: 240, severity: 50 },
  large: { interval: 360, count: 100, cooldown: 720, severity: 75 },
};

const windowSettings = {
  windowDuration: seconds(60, ""),
  windowSize: z.int().optional(),
  windowSlide: z.int().min(1).default(1),
};
const flinkSettings = z.object({ maxLateness: seconds(20, ""), checkpointInterval: seconds(600, "") });

/** The user's own rules if there are any, and else the usual ones, which the keys below `defaults` change. */
function floodSettings(settings: Settings, at: Position): Settings {
  const given = below(settings, "eventGrouping.frequentFilter");
  const own = given.filter(({ key }) => !key.startsWith("defaults."));
  const usual = Object.entries(USUAL_FLOOD_RULES).flatMap(([name, rule]) =>
    Object.entries(rule).map(([key, value]) => setting(`${name}.${key}`, String(value), at)),
  );
  return own.length > 0 ? own : [...usual, ...below(given, "defaults")];
}

export function sharedSettings({ settings, reader }: Context, at: Position): Shared {
  const flink = reader.read(flinkSettings, mappingOf(below(settings, "flink"), at), "flink");
  const filter = floodSettings(settings, at);
  const floodRules = [...new Map(filter.map((pair) => [pair.key.split(".")[0] as string, pair.at]))].flatMap(
    ([name, place]) => {
      const rule = reader.read(floodRule, mappingOf(below(filter, name), place), `the flood rule "${name}"`);
      return rule ? { name, ...rule } : [];
    },
  );
  return { maxLateness: flink?.maxLateness ?? 0, floodRules };
}

export function compileInstance(
  view: string,
  type: DetectorType,
  definition: InstanceDefinition,
  { source, datatype, shared }: { source: Source; datatype: Datatype; shared: Shared },
  { settings, reader }: Context,
): Instance | undefined {
  const at = placeOf(definition);
  const [{ filterLossy, datatype: named } = {}] = definition.source;
  if (!datatype.value && type !== "loss") {
    throw invalid("bad-value", `the datatype ${named?.name} has no value for a ${type} detector`, {
      at: named?.at,
      hint: "only loss works on it",
    });
  }
  const schema = (detectorSettings[type] as z.ZodObject).safeExtend(windowSettings);
  const layers = [...below(settings, `detector.${type}`), ...flattened(definition.config)];
  const own = reader.read(schema, mappingOf(layers, definition.config?.at ?? at), `the ${type} detector`);
  if (!own || isFaulty(own)) return undefined;

  const windowDuration = own.useFlinkTimeWindow && type !== "distdiff" ? Number(own.windowDuration) : 0;
  const { matches = sql`true`, stream, value } = datatype;
  const lossy = datatype.lossy ?? sql`${value ?? sql`NULL`} IS NULL`;
  const items = [
    sql`${stream} AS stream, ${source.time} AS time, ${lossy} AS lossy`,
    sql`${matches} ${filterLossy ? sql`AND NOT coalesce(${lossy}, false)` : sql``} AS measured`,
    ...(value && type !== "loss" ? [sql`${value} AS value`] : []),
    ...(source.arrival ? [sql`${source.arrival} AS arrival`] : []),
  ];
  const columns = {
    stream: "stream",
    time: "time",
    value: "value",
    lossy: datatype.lossy || type === "loss" ? "lossy" : undefined,
    arrival: source.arrival && "arrival",
  };
  const args = { ...own, ...shared, ...columns, windowDuration, where: sql`measured` };
  const query = sql`SELECT ${joined(items)} FROM ${ident(source.view)}`;
  return {
    step: stepOf(view, query, at, { name: `detect_${type}`, args, at }),
    source,
    datatype,
    sinks: definition.sink.map(({ name }) => name),
    delay: shared.maxLateness + windowDuration,
  };
}
