import type { Position } from "../../diagnostics/position.js";
import type { Problems } from "../../diagnostics/problems.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { type Options, textOption } from "../../plan/options.js";
import { sparkSql } from "../../plan/sql.js";
import type { FunctionCall, Step } from "../../plan/step.js";
import type { SchemaReader } from "../schema/reader.js";
import type { Mapping, Node, Pair } from "../yaml/node.js";
import { settingPairs } from "../yaml/options.js";
import { type Settings, setting } from "./settings.js";

export interface Context {
  readonly settings: Settings;
  readonly reader: SchemaReader;
  readonly problems: Problems;
}

/** Gives each view a name of its own. In a flow, names that differ in case or in section are different names. */
export class ViewNames {
  private readonly taken = new Set<string>();

  take(wanted: string): string {
    // A name with a dot could mean a table.
    const plain = wanted.replaceAll(".", "_");
    let name = plain;
    for (let copy = 2; this.taken.has(name.toLowerCase()); copy++) name = `${plain}#${copy}`;
    this.taken.add(name.toLowerCase());
    return name;
  }
}

export function stepOf(name: string, query: SourceText, at: Position, ...functions: FunctionCall[]): Step {
  return { name, body: { kind: "sql", sql: sparkSql(query) }, functions, commands: [], at };
}

/** A `config` that is an input or an output of a job, under the name of its view. */
export function definitionIn(config: Node | undefined, view: string, at: Position, keep = (_: Pair) => true): Mapping {
  const pairs = (config ? settingPairs(config) : []).filter((pair) => pair.key !== "name" && keep(pair));
  return { kind: "mapping", pairs: [...pairs, setting("name", view, at)], at };
}

export function influxLabel(settings: Options): string {
  const [host = "localhost", port = "8086", database] = ["serverName", "portNumber", "databaseName"].map((key) =>
    textOption(settings, key),
  );
  return `influx://${host}:${port}/${database}`;
}
