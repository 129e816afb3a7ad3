import { z } from "zod";
import { invalid } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { bracketed, sql } from "../../dialect/spark-text.js";
import type { Input } from "../../plan/input.js";
import { findOption, type Options, optionsFrom, textOption } from "../../plan/options.js";
import { compileInput } from "../flare/inputs.js";
import { input as inputSchema } from "../flare/schema/input.js";
import { source as expression } from "../schema/fields.js";
import { placeOf } from "../schema/origin.js";
import { optionsOf } from "../yaml/options.js";
import { type Context, definitionIn, influxLabel } from "./context.js";
import { AMP, AMP2, BIGDATA, type Datatype, type Datatypes, ESMOND, series } from "./datatypes.js";
import type { SourceDefinition } from "./schema.js";
import { below, flattened, leaves, mappingOf } from "./settings.js";

/** A source that a detector reads. */
export interface Source {
  readonly view: string;
  /** A job's input has one datatype, under any name. */
  readonly datatypes: Datatypes | Datatype;
  readonly time: SourceText;
  readonly arrival?: SourceText;
  /** A stream, a load that goes on in later runs, or data that is read whole. */
  readonly pace: "live" | "incremental" | "whole";
  /** Once it is known which of its datatypes are read. */
  input(used: readonly Datatype[]): Input;
}

const TIME = sql`time`;
const login = (databaseName: string, retentionPolicy: string, user = "cuz", password = ""): Record<string, string> => ({
  databaseName,
  retentionPolicy,
  user,
  password,
});

/** By type, then by subtype; the subtype of a type that has none is empty. */
const KINDS: Record<string, Record<string, { datatypes: Datatypes; defaults?: Record<string, string> }>> = {
  influx: {
    amp: { datatypes: AMP, defaults: login("nntsc", "nntscdefault") },
    amp2: { datatypes: AMP2, defaults: login("amp", "grafana") },
    bigdata: { datatypes: BIGDATA, defaults: { databaseName: "bigdata", user: "bigdata", password: "bigdata" } },
  },
  latencyts: {
    ampicmp: { datatypes: { ampicmp: series(sql`lossy`) } },
    smokeping: { datatypes: { smokeping: series(sql`lossy`) } },
  },
  nab: { "": { datatypes: { nab: series() } } },
  esmond: { "": { datatypes: ESMOND } },
  input: { "": { datatypes: {} } },
};

export function subtypesOf(type: string): string[] {
  return Object.keys(KINDS[type] ?? {}).filter(Boolean);
}

/** In lower case, and empty for a type that has none. */
export function subtypeOf(definition: SourceDefinition): string {
  const { type, subtype } = definition;
  const known = subtypesOf(type);
  const name = subtype?.name.toLowerCase() ?? "";
  if (known.length > 0 ? known.includes(name) : !subtype) return name;
  const hint = known.length > 0 ? `use one of: ${known.join(", ")}` : "leave it out";
  if (subtype) throw invalid("bad-value", `${type} has no subtype "${subtype.name}"`, { at: subtype.at, hint });
  throw invalid("missing-key", `a source of the type ${type} needs "subtype"`, { at: placeOf(definition), hint });
}

const columns = z.object({
  stream: expression.optional(),
  time: expression.optional(),
  value: expression.optional(),
  lossy: expression.optional(),
  arrival: expression.optional(),
});

/** Its `config` is a job's input, and beside that the SQL for the parts of a measurement. */
function fromInput(
  view: string,
  { config }: SourceDefinition,
  at: Position,
  { reader, problems }: Context,
): Source | undefined {
  const isColumn = ({ key }: { key: string }): boolean => key in columns.shape;
  const written = reader.read(
    inputSchema,
    definitionIn(config, view, at, (pair) => !isColumn(pair)),
    "the source",
  );
  const given = reader.read(columns, mappingOf(flattened(config).filter(isColumn), at), "the source");
  const input = written && compileInput(written, problems);
  if (!input || !given) return undefined;
  const part = (key: keyof typeof given): SourceText | undefined => given[key] && bracketed(given[key]);
  const system =
    input.kind === "dataset" && (input.address.kind === "connection" ? input.address.system : input.format);
  const isLoad = input.increment !== undefined || input.incremental !== undefined;
  const isLive =
    input.kind === "dataset" && (input.isStream ?? (!isLoad && /^(kafka|influx|esmond)/.test(system || "")));
  return {
    view,
    datatypes: { stream: part("stream") ?? sql`stream`, value: part("value") ?? sql`value`, lossy: part("lossy") },
    time: part("time") ?? TIME,
    arrival: part("arrival"),
    pace: isLive ? "live" : isLoad ? "incremental" : "whole",
    input: () => input,
  };
}

function need(options: Options, key: string, prefix: string, at: Position): Options[number] {
  const option = findOption(options, key);
  if (option) return option;
  throw invalid("missing-key", `the source needs "${key}"`, {
    at,
    hint: `set it in its config, or as ${prefix}.${key}`,
  });
}

export function compileSource(view: string, definition: SourceDefinition, context: Context): Source | undefined {
  const { type, config } = definition;
  const [at, subtype] = [placeOf(definition), subtypeOf(definition)];
  if (type === "input") return fromInput(view, definition, at, context);
  const { datatypes = {}, defaults = {} } = KINDS[type]?.[subtype] ?? {};
  const prefix = ["source", type, subtype].filter(Boolean).join(".");
  const layer = (pairs: Context["settings"]): Options => optionsOf(leaves(pairs), context.problems);
  // As in streamevmon, a subtype's default wins over a setting for the whole type.
  const options = [
    ...optionsFrom(type === "influx" ? { retentionPolicy: "autogen" } : {}),
    ...(subtype ? layer(below(context.settings, `source.${type}`)) : []),
    ...optionsFrom(defaults),
    ...layer(below(context.settings, prefix)),
    ...optionsOf(flattened(config), context.problems),
  ];
  const common = { kind: "dataset", name: view, format: type, at } as const;
  if (type === "nab" || type === "latencyts") {
    const location = need(options, "location", prefix, at);
    const address = { kind: "text", text: location.value, at: location.at } as const;
    const own = [...options.filter(({ key }) => key !== location.key), ...optionsFrom(subtype ? { subtype } : {})];
    const input = { ...common, address, options: own };
    return { view, datatypes, time: TIME, arrival: sql`arrival`, pace: "whole", input: () => input };
  }
  need(options, type === "influx" ? "subscriptionName" : "serverName", prefix, at);
  const label = type === "influx" ? influxLabel(options) : textOption(options, "serverName");
  const address = { kind: "connection", system: type, settings: [], label, at } as const;
  const input = (used: readonly Datatype[]): Input => {
    const measurement = [...new Set(used.map((datatype) => datatype.measurement))].join();
    return {
      ...common,
      address,
      isStream: true,
      options: [...options, ...optionsFrom(measurement ? { measurement } : {})],
    };
  };
  return { view, datatypes, time: sql`date_trunc('millisecond', time)`, pace: "live", input };
}

export function datatypeOf(
  { datatypes }: Source,
  name: { name: string; at: Position } | undefined,
  at: Position,
): Datatype {
  if ("stream" in datatypes) return datatypes as Datatype;
  const known = Object.keys(datatypes);
  const key = known.find((candidate) => candidate === name?.name.toLowerCase());
  if (key) return datatypes[key] as Datatype;
  const hint = `use one of: ${known.join(", ")}`;
  if (!name) throw invalid("missing-key", 'the source needs "datatype"', { at, hint });
  throw invalid("bad-value", `the source has no datatype "${name.name}"`, {
    at: name.at,
    hint: known.length > 5 ? didYouMean(name.name, known) : hint,
  });
}
