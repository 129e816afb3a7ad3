import type { Field } from "../data/types.js";
import { invalid, messageOf, unsupported } from "../diagnostics/errors.js";
import type { Problems } from "../diagnostics/problems.js";
import { isSecretKey, redact } from "../diagnostics/secrets.js";
import { didYouMean } from "../diagnostics/suggest.js";
import type { Option } from "../plan/options.js";
import type { ColumnTags, Labels, Output } from "../plan/output.js";
import type { Properties } from "../tables/spec/metadata.js";
import { checkProperties } from "../tables/spec/properties.js";
import { fieldNamed } from "../tables/spec/schema.js";
import { dataFormat } from "../tables/write/file-format.js";
import { checkMetricsModes } from "../tables/write/metrics.js";

const FORMAT_VERSION = "format-version";
/** They steer one write, and are not the table's. */
const NOT_STORED = [FORMAT_VERSION, "overwrite-mode"];

function checkProperty({ key, value }: Option): void {
  if (key === FORMAT_VERSION && value.trim() !== "2") throw unsupported(`writing Iceberg format version ${value}`);
  const alone = { [key]: value };
  checkProperties(alone);
  checkMetricsModes(alone);
  dataFormat(alone);
}

function patternOf({ pattern, at }: ColumnTags): RegExp | undefined {
  try {
    return pattern === undefined ? undefined : new RegExp(`^(?:${pattern})`);
  } catch (error) {
    throw invalid("bad-option", `columnRegex is not a regular expression: ${messageOf(error)}`, { at });
  }
}

export function checkTableProperties(output: Output, problems: Problems): void {
  for (const property of output.table.properties)
    problems.attempt(property.at ?? output.at, () => checkProperty(property));
  for (const tags of output.labels.columnTags) problems.attempt(tags.at, () => patternOf(tags));
  const given = Object.fromEntries(output.table.properties.map(({ key, value }) => [key, value]));
  const isAvro = /^\s*avro\s*$/i.test(given["write.format.default"] ?? "");
  problems.attempt(output.at, () => dataFormat(isAvro ? given : {}, output.compression));
}

export function asksForUpgrade({ table }: Output): boolean {
  return table.properties.some(({ key }) => key === FORMAT_VERSION);
}

function tagsByColumn({ columnTags }: Labels, columns: readonly Field[], problems: Problems): [string, string[]][] {
  const tags = new Map(columns.map((column) => [column, new Set<string>()]));
  for (const entry of columnTags) {
    const pattern = patternOf(entry);
    const named = entry.columns.flatMap((name) => {
      const column = fieldNamed(columns, name);
      const hint = didYouMean(
        name,
        columns.map((it) => it.name),
      );
      if (!column) problems.warn("unknown-column", `there is no column "${name}" to tag`, { at: entry.at, hint });
      return column ?? [];
    });
    for (const column of [...named, ...columns.filter(({ name }) => pattern?.test(name))]) {
      for (const tag of entry.tags) tags.get(column)?.add(tag);
    }
  }
  return [...tags].filter(([, own]) => own.size > 0).map(([{ name }, own]) => [name, [...own]]);
}

/** The properties that an output sets. Whoever can read the table can read them, so no secret goes in. */
export function tableProperties(output: Output, columns: readonly Field[], problems: Problems): Properties {
  const { title, description, tags } = output.labels;
  const columnTags = tagsByColumn(output.labels, columns, problems);
  const labels = Object.entries({
    comment: description,
    "firn.title": title,
    "firn.tags": tags.length > 0 ? JSON.stringify(tags) : undefined,
    "firn.column-tags": columnTags.length > 0 ? JSON.stringify(Object.fromEntries(columnTags)) : undefined,
  }).flatMap(([key, value]) => (value === undefined ? [] : [[key, redact(value)]]));
  const given = output.table.properties.filter((property) => {
    const { key, value, at } = property;
    checkProperty(property);
    const isSecret = (isSecretKey(key) && !key.startsWith("write.")) || redact(value) !== value;
    if (isSecret)
      problems.warn("secret-property", `the table property ${key} looks like a secret, and is not stored`, { at });
    return !isSecret && !NOT_STORED.includes(key);
  });
  return Object.fromEntries([...labels, ...given.map(({ key, value }) => [key, value])]);
}
