import { sameName } from "../../data/types.js";
import type { Problems } from "../../diagnostics/problems.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import type { Address } from "../../plan/address.js";
import type { OnFailure, Output } from "../../plan/output.js";
import type { Sql } from "../../plan/sql.js";
import { joinLocation } from "../../storage/locations.js";
import { isFaulty, placeOf, writtenKeys } from "../schema/origin.js";
import { compileAssertions } from "./assertions.js";
import { CONNECTION_KEYS, connectionAddress, hasConnection } from "./connections.js";
import { oneOf } from "./context.js";
import type { OutputDefinition, SinkDefinition } from "./schema/output.js";
import { writerSettings } from "./writer-settings.js";

/** What a job gives to all its outputs. */
export interface OutputDefaults {
  readonly dialect: Sql["dialect"];
  readonly systemColumn: boolean;
}

export interface PlacedSink {
  readonly sink: SinkDefinition;
  readonly afterSteps: number;
}

type TextAddress = Extract<Address, { kind: "text" }>;

function below(place: TextAddress, name: string): TextAddress {
  const [, base = place.text, query = ""] = /^(dataos:[^?]*)(\?.*)$/is.exec(place.text) ?? [];
  return { ...place, text: joinLocation(base, name) + query };
}

export function compileOutput(
  output: OutputDefinition,
  afterSteps: number,
  defaults: OutputDefaults,
  problems: Problems,
): Output | undefined {
  const { name: view, dataset, outputType } = output;
  const addressed = writtenKeys(output, "dataset", "depot").length > 0;
  if (outputType !== undefined && !addressed && !hasConnection(output, outputType, problems)) return undefined;
  const key = oneOf(output, ["dataset", "depot", ...CONNECTION_KEYS], problems, {
    who: `the output "${view.name}"`,
    hint: "give the address or the path to write to",
  });
  if (key === undefined || key === "depot") return undefined;

  const connection = key === "dataset" ? undefined : output[key];
  const stopsAtCollection = dataset && /^dataos:\/\/[^/?]+\/*(\?.*)?$/i.test(dataset.text);
  const address =
    key !== "dataset"
      ? connectionAddress(output, key, problems)
      : stopsAtCollection
        ? below(dataset, view.name)
        : dataset;
  const settings = writerSettings([output], [output.options, connection?.options], problems);
  const shared = sharedParts([output], defaults, problems);
  if (!address) return undefined;
  return {
    ...settings,
    ...shared,
    view,
    afterSteps,
    address,
    format: connection?.format ?? output.format ?? settings.format ?? (addressed ? outputType : undefined),
    isStream: connection?.isStream ?? output.isStream,
    options: [
      ...(output.connectionProps ?? []).map((option) => ({ ...option, key: `connectionProps.${option.key}` })),
      ...settings.options,
    ],
    at: placeOf(output),
  };
}

/** The older form, in which an output is only a place and a step group's sinks write to it. */
export function compileSinks(
  sinks: readonly PlacedSink[],
  outputs: readonly OutputDefinition[],
  { defaults, complete }: { readonly defaults: OutputDefaults; readonly complete: boolean },
  problems: Problems,
): Output[] {
  const places = outputs.filter((output) => writtenKeys(output, "depot").length > 0);
  for (const { name } of complete ? places : []) {
    if (sinks.some(({ sink }) => sameName(sink.outputName.name, name.name))) continue;
    problems.warn("unused-output", `no sink writes to "${name.name}", so nothing is written there`, {
      at: name.at,
      hint: 'to write the view of this name, use "dataset" in place of "depot"',
    });
  }
  return sinks.flatMap(({ sink, afterSteps }): Output[] => {
    const place = places.findLast(({ name }) => sameName(name.name, sink.outputName.name));
    if (!place && complete) {
      const names = places.map(({ name }) => name.name);
      problems.error("unknown-output", `no output with a "depot" is named "${sink.outputName.name}"`, {
        at: sink.outputName.at,
        hint: didYouMean(sink.outputName.name, names) ?? 'add one under "outputs"',
      });
    }
    if (!place?.depot || isFaulty(place)) return [];
    const settings = writerSettings([place, sink], [place.options, sink.outputOptions], problems);
    return [
      {
        ...settings,
        ...sharedParts([place, sink], defaults, problems),
        view: sink.sequenceName,
        afterSteps,
        address: below(place.depot, sink.datasetName),
        format: sink.outputType ?? settings.format ?? place.format,
        isStream: sink.isStream,
        at: placeOf(sink),
      },
    ];
  });
}

function compileOnFailure(written: OutputDefinition["onFailure"], problems: Problems): OnFailure | undefined {
  if (!written) return undefined;
  oneOf(written, ["branch", "quarantine"], problems, { who: '"onFailure"', hint: 'or give "quarantine"' });
  const { branch, quarantine: address, format } = written;
  const at = placeOf(written);
  if (address) return { kind: "quarantine", address, format, at };
  return branch === undefined ? undefined : { kind: "branch", branch, at };
}

function sharedParts(
  owners: readonly (OutputDefinition | SinkDefinition)[],
  { dialect, systemColumn }: OutputDefaults,
  problems: Problems,
): Pick<Output, "labels" | "assertions" | "onFailure" | "systemColumn"> {
  const columnTags = owners.flatMap((owner) => owner.columnTags);
  return {
    systemColumn,
    assertions: compileAssertions(
      owners.flatMap((owner) => owner.assertions),
      dialect,
      problems,
    ),
    onFailure: compileOnFailure(owners.findLast((owner) => owner.onFailure)?.onFailure, problems),
    labels: {
      title: owners.findLast((owner) => owner.title)?.title,
      description: owners.findLast((owner) => owner.description)?.description,
      tags: owners.flatMap((owner) => owner.tags),
      columnTags: columnTags.map((item) => ({
        tags: item.tags,
        columns: item.columnNames,
        pattern: item.columnRegex,
        at: placeOf(item),
      })),
    },
  };
}
