import type { Depots } from "../depots/depots.js";
import { hasCode, invalid } from "../diagnostics/errors.js";
import { didYouMean } from "../diagnostics/suggest.js";
import type { RelationName } from "../dialect/contract.js";
import { bracketed, sql } from "../dialect/spark-text.js";
import type { Dataset } from "../inputs/reader.js";
import { type Options, optionsFrom } from "../plan/options.js";
import { sparkSql } from "../plan/sql.js";
import { collect, type Scope, type Session, type View } from "./engine.js";
import { datasetNamed } from "./table-names.js";

function keyOf({ parts, asOf }: RelationName): string {
  return JSON.stringify([parts, asOf?.kind, asOf?.kind === "version" ? asOf.version : asOf?.expression.text]);
}

/** A view can have a name of two parts, as `firn.runs` does. */
function isView({ parts }: RelationName, scope: Scope): boolean {
  return parts.length === 1 || (parts.length === 2 && scope.has(parts.join(".").toLowerCase()));
}

/** What the names in a session's SQL mean. Each table is opened once, so that all references see one snapshot. */
export class NamedTables<V extends View> {
  private readonly tables = new Map<string, V>();
  private readonly pinnable = new Map<string, V>();
  private pins: Readonly<Record<string, string>> = {};

  constructor(
    private readonly session: { read(dataset: Dataset): Promise<V> } & Session,
    private readonly depots: Depots,
  ) {}

  /** Must come before `find`. */
  async open(name: RelationName, scope: Scope): Promise<void> {
    if (!isView(name, scope) && !this.tables.has(keyOf(name))) this.tables.set(keyOf(name), await this.read(name));
  }

  find(name: RelationName, scope: ReadonlyMap<string, V>): V {
    const { parts, at } = name;
    const written = parts.join(".");
    const found = isView(name, scope) ? scope.get(written.toLowerCase()) : this.tables.get(keyOf(name));
    if (!found) {
      throw invalid("unknown-view", `there is no view "${written}"`, { at, hint: didYouMean(written, scope.keys()) });
    }
    if (!name.asOf || !isView(name, scope)) return found;
    throw invalid("bad-time-travel", `"${written}" is a view, and only a table has versions`, {
      at,
      hint: "name the table as depot.collection.dataset, or give the input a snapshot-id, tag or branch option",
    });
  }

  snapshots(): Record<string, string> {
    const read = [...this.pinnable].map(([name, view]) => [
      name,
      this.session.statistics(view)?.snapshotId?.toString(),
    ]);
    return Object.fromEntries(read.filter(([, id]) => id !== undefined));
  }

  pin(snapshots: Readonly<Record<string, string>>): void {
    this.pins = snapshots;
  }

  /** From now on, tables are read as they are then. */
  forget(): void {
    this.tables.clear();
    this.pins = {};
  }

  private async read(name: RelationName): Promise<V> {
    const { session } = this;
    const dataset = { ...datasetNamed(name, this.depots), options: await this.travelOptions(name) };
    if (name.asOf || dataset.metadataTable) return session.read(dataset);
    const key = name.parts.join(".").toLowerCase();
    const pin = this.pins[key];
    const options = optionsFrom(pin ? { "snapshot-id": pin } : {});
    const view = await session.read({ ...dataset, options }).catch((error: unknown) => {
      if (!pin || !hasCode(error, "missing-snapshot")) throw error;
      return session.read(dataset);
    });
    this.pinnable.set(key, view);
    return view;
  }

  /** `VERSION AS OF` and `TIMESTAMP AS OF` as the reader's options. */
  private async travelOptions({ asOf, at }: RelationName): Promise<Options> {
    if (!asOf) return [];
    if (asOf.kind === "version") return optionsFrom({ versionAsOf: asOf.version }, at);
    const query = sparkSql(sql`SELECT unix_millis(CAST(${bracketed(asOf.expression)} AS timestamp))`);
    const [[millis] = []] = await collect(this.session, await this.session.define(query, new Map()));
    if (millis === null) throw invalid("bad-time-travel", `${asOf.expression.text} is not a timestamp`, { at });
    return optionsFrom({ "as-of-timestamp": String(millis) }, at);
  }
}
