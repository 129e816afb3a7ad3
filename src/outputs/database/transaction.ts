import { randomBytes } from "node:crypto";
import { Connection } from "../../connections/connection.js";
import { type Server, serverOf } from "../../connections/server.js";
import type { TableName } from "../../connections/subject.js";
import type { ServerTable } from "../../connections/vendor.js";
import type { Database } from "../../database/database.js";
import type { Workspace } from "../../database/workspace.js";
import { failure, hasCode, messageOf } from "../../diagnostics/errors.js";
import type { StagedWrite, Target, WriteResult } from "../writer.js";

const underWay = new WeakMap<Database, Map<string, Transaction>>();

export function scratchName(): string {
  return `firn_${randomBytes(8).toString("hex")}`;
}

/**
 * All of a job's writes to one database. In transactions of their own, two outputs that touch the same rows would
 * wait for each other for ever, since neither commits before both are staged.
 */
export class Transaction {
  private outcome?: Promise<void>;
  /** Where CREATE TABLE cannot be undone, a new table has a scratch name until the commit. By final name. */
  private readonly unnamed = new Map<string, ServerTable>();

  private constructor(readonly connection: Connection) {}

  static async join(server: Server, workspace: Workspace): Promise<Transaction> {
    const known = underWay.get(workspace.database) ?? new Map<string, Transaction>();
    underWay.set(workspace.database, known);
    const key = JSON.stringify([server.host, server.port, server.database, server.user, server.currentSchema]);
    const open = known.get(key);
    if (open && !open.outcome) return open;
    const connection = await Connection.open(server, workspace);
    workspace.database.onClose(() => connection.close());
    await connection.run(connection.vendor.begin("write", server));
    const transaction = new Transaction(connection);
    known.set(key, transaction);
    return transaction;
  }

  async findTable(name: TableName): Promise<ServerTable | undefined> {
    const { vendor, ask } = this.connection;
    return this.unnamed.get(vendor.newTableName(name)) ?? vendor.findTable(name, ask);
  }

  async createTable(name: TableName, definitions: readonly string[]): Promise<ServerTable> {
    const { vendor } = this.connection;
    const finalName = vendor.newTableName(name);
    const sql = vendor.commitsOnCreate ? vendor.newTableName({ ...name, name: scratchName() }) : finalName;
    const table = { sql, isPlain: true, rollsBack: true };
    const create = `CREATE TABLE ${sql} (${definitions.join(", ")})`;
    await (vendor.commitsOnCreate ? this.apart([`${create} ENGINE = InnoDB`]) : this.connection.run([create]));
    if (vendor.commitsOnCreate) this.unnamed.set(finalName, table);
    return table;
  }

  commit(): Promise<void> {
    this.outcome ??= this.publish();
    return this.outcome;
  }

  async discard(): Promise<void> {
    this.outcome ??= Promise.reject(failure("rolled-back", "another write to the same database has failed"));
    await this.outcome.catch(() => undefined);
    this.connection.close();
    const tables = [...this.unnamed.values()].map(({ sql }) => sql);
    this.unnamed.clear();
    if (tables.length > 0) await this.apart([`DROP TABLE IF EXISTS ${tables}`]).catch(() => undefined);
  }

  private async publish(): Promise<void> {
    await this.connection.commit().catch((error: unknown) => {
      if (!hasCode(error, "connection")) throw error;
      const hint = "look at the table before running the job again";
      throw failure("commit-unknown", `${messageOf(error)}; the write may have been committed`, { hint });
    });
    this.connection.close();
    const renames = [...this.unnamed].map(([name, { sql }]) => `${sql} TO ${name}`);
    if (renames.length > 0) await this.apart([`RENAME TABLE ${renames}`]);
    this.unnamed.clear();
  }

  private async apart(statements: readonly string[]): Promise<void> {
    const other = await Connection.open(this.connection.server);
    await other.run(statements).finally(() => other.close());
  }
}

/** Does `work` in the job's transaction on the target's database, and leaves only the COMMIT for later. */
export async function stageIn(
  { place, output }: Target,
  workspace: Workspace,
  work: (transaction: Transaction) => Promise<WriteResult>,
): Promise<StagedWrite> {
  const transaction = await Transaction.join(serverOf(place, output.options), workspace);
  try {
    const result = await work(transaction);
    await transaction.connection.run(transaction.connection.vendor.checkNow);
    return { transaction, commit: () => transaction.commit().then(() => result), discard: () => transaction.discard() };
  } catch (error) {
    await transaction.discard();
    throw error;
  }
}
