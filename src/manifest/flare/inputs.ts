import type { Problems } from "../../diagnostics/problems.js";
import type { Input, SchemaSource } from "../../plan/input.js";
import type { Named } from "../../plan/job.js";
import type { Option } from "../../plan/options.js";
import { isFaulty, placeOf, restOf, writtenKeys } from "../schema/origin.js";
import { optionsOf } from "../yaml/options.js";
import { CONNECTION_KEYS, connectionAddress, hasConnection } from "./connections.js";
import { oneOf } from "./context.js";
import { compileIncremental } from "./incremental.js";
import type { InputDefinition } from "./schema/input.js";

/** The input itself, or the connection in it. */
type Layer = Pick<InputDefinition, "schemaPath" | "schemaString" | "schemaSubject" | "schemaId" | "options">;

export function compileInput(input: InputDefinition, problems: Problems): Input | undefined {
  const { name } = input.name;
  const addressed = writtenKeys(input, "dataset", "query").length > 0;
  if (input.inputType !== undefined && !addressed && !hasConnection(input, input.inputType, problems)) return undefined;
  const key = oneOf(input, ["dataset", "query", ...CONNECTION_KEYS], problems, {
    who: `the input "${name}"`,
    hint: 'give an address or a path, or a "query"',
  });
  const base = { name, ...(input.incremental && compileIncremental(input.incremental, problems)), at: placeOf(input) };
  if (key === undefined) return undefined;
  if (key === "query") return input.query && { ...base, kind: "query", sql: { dialect: "trino", source: input.query } };

  const connection = key === "dataset" ? undefined : input[key];
  const address = key === "dataset" ? input.dataset : connectionAddress(input, key, problems);
  const layers = connection ? [input, connection] : [input];
  const isBatch = connection && "isBatch" in connection ? connection.isBatch : undefined;
  const schema = layers.map((layer) => schemaOf(layer, problems)).findLast(Boolean);
  const options = [
    ...(input.connectionProps ?? []).map((option) => ({ ...option, key: `connectionProps.${option.key}` })),
    ...optionOf("sfWarehouse", input.sfWarehouse),
    ...layers.flatMap((layer) => [
      ...optionsOf(restOf(layer.options), problems),
      ...optionOf("branch", layer.options?.branch),
    ]),
  ];
  if (!address || isFaulty(input)) return undefined;
  const isStream = connection?.isStream ?? (isBatch === undefined ? input.isStream : !isBatch);
  return { ...base, kind: "dataset", address, format: connection?.format ?? input.format, isStream, schema, options };
}

function optionOf(key: string, value: Named | undefined): Option[] {
  return value ? [{ key, value: value.name, at: value.at }] : [];
}

function schemaOf(layer: Layer, problems: Problems): SchemaSource | undefined {
  const { schemaPath: address, schemaString: source, schemaSubject: subject, schemaId: id } = layer;
  oneOf(layer, ["schemaPath", "schemaString"], problems);
  if (source) return { kind: "text", source, at: source.at };
  if (address) return { kind: "file", address, at: address.at };
  if (subject === undefined && id === undefined) return undefined;
  return { kind: "registry", subject, id, at: placeOf(layer, subject === undefined ? "schemaId" : "schemaSubject") };
}
