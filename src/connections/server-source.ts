import { randomUUID } from "node:crypto";
import { join } from "node:path";
import type { Predicate } from "../data/predicate.js";
import { TIMESTAMP } from "../data/types.js";
import { emptyQuery, type Source } from "../database/source.js";
import type { Workspace } from "../database/workspace.js";
import { plural } from "../diagnostics/log.js";
import type { Connection } from "./connection.js";
import { type Coding, decodedRows, selectList } from "./decode.js";
import { ALWAYS, type Condition, conditionFor, conditionSql, implies } from "./filter.js";
import type { ServerColumn } from "./vendor.js";

export interface Reading {
  readonly label: string;
  /** What follows FROM. */
  readonly from: string;
  readonly columns: readonly ServerColumn[];
  /** Reading it twice in one transaction gives the same rows, so its columns need not all come at once. */
  readonly repeatable: boolean;
  readonly pushesFilters: boolean;
  /** What ends each SELECT. */
  readonly suffix?: string;
}

/** The rows that met a condition and none of the earlier ones. */
interface Part {
  readonly condition: Condition;
  /** Undefined when there were none. */
  readonly rows?: string;
}

/** As Spark does, takes a timestamp without a zone for an instant in the session's. */
export function asInstant(column: ServerColumn): ServerColumn {
  return column.type.kind === "timestamp_ntz" ? { ...column, type: TIMESTAMP, wallClock: true } : column;
}

export function codingOf({ vendor }: Connection, label: string, { settings }: Workspace): Coding {
  return { label, timeZone: settings.timeZone, hexPrefix: vendor.hexPrefix };
}

/** A new path in the folder that goes when the session ends. */
export function workingFile({ database }: Workspace): string {
  return join(database.tempFolder, `${randomUUID()}.tsv`);
}

/** Rows of a server, as its connection's transaction sees them. A scan fetches only those that no earlier one has. */
export class ServerSource implements Source {
  // A costly source would be kept whole, and then no filter would reach the server.
  readonly costly = false;
  readonly columns: Source["columns"];
  private present: readonly ServerColumn[] = [];
  private parts: Part[] = [];
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly connection: Connection,
    private readonly reading: Reading,
    private readonly workspace: Workspace,
  ) {
    this.columns = reading.columns.map(({ name, type }) => ({ name, type }));
  }

  scan(filter: Predicate, used?: ReadonlySet<number>): Promise<string> {
    const done = this.queue.then(() => this.fetch(filter, used));
    this.queue = done.catch(() => undefined);
    return done;
  }

  private async fetch(filter: Predicate, used?: ReadonlySet<number>): Promise<string> {
    const { columns, repeatable, pushesFilters } = this.reading;
    const { timeZone } = this.workspace.settings;
    const wanted = columns.filter((_, index) => !repeatable || !used || used.has(index));
    if (this.parts.length === 0) this.present = wanted;
    else if (wanted.some((column) => !this.present.includes(column))) {
      [this.parts, this.present] = [[], columns.filter((one) => wanted.includes(one) || this.present.includes(one))];
    }
    const condition = pushesFilters ? conditionFor(filter, columns, this.connection.vendor, timeZone) : ALWAYS;
    const fetched: Condition = { kind: "OR", operands: this.parts.map((part) => part.condition) };
    if (!implies(condition, fetched)) {
      const remainder = this.parts.length > 0 ? ` AND ${conditionSql(fetched)} IS NOT TRUE` : "";
      this.parts.push({ condition, rows: await this.transfer(conditionSql(condition) + remainder) });
    }
    return this.parts.flatMap(({ rows }) => rows ?? []).join(" UNION ALL ") || emptyQuery(this.columns);
  }

  private async transfer(where: string): Promise<string | undefined> {
    const { connection, workspace, present } = this;
    const { label, from, columns, suffix = "" } = this.reading;
    const file = workingFile(workspace);
    const download = await connection.download(
      `SELECT ${selectList(present)} FROM ${from} WHERE ${where}${suffix}`,
      file,
    );
    workspace.log.debug(`fetched ${plural(download.bytes, "byte")} of ${label}`);
    if (download.bytes === 0) return undefined;
    return decodedRows(file, download, columns, present, codingOf(connection, label, workspace));
  }
}
