import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startDriver } from "./driver.js";

type Conf = Record<string, string>;

/**
 * One local Spark, in UTC with ANSI off unless `conf` says otherwise. Start it in `beforeAll`, stop it in `afterAll`.
 * `jars` are paths, as `jars()` of install.ts gives them.
 */
export async function startSpark({
  conf = {},
  jars = [],
  env = {},
}: {
  conf?: Conf;
  jars?: string[];
  env?: Conf;
} = {}) {
  const folder = mkdtempSync(join(tmpdir(), "firn-spark-"));
  const settings = { "spark.local.dir": folder, "spark.driver.extraClassPath": jars.join(":"), ...conf };
  const driver = startDriver("spark_driver.py", [JSON.stringify(settings)], { cwd: folder, env });

  /** Columns and rows, or Spark's error class and message. `statementConf` holds for this statement only. */
  const answer = (sql: string, statementConf: Conf = {}) => driver.ask({ sql, conf: statementConf });

  /** As `answer`, but an error is thrown. */
  async function sql(statement: string, statementConf?: Conf) {
    const { error, columns, rows } = await answer(statement, statementConf);
    if (error) throw Object.assign(new Error(`Spark failed on ${statement}\n${error.message}`), { code: error.code });
    return { columns, rows };
  }

  /** What a function of the Python file `script` returns, given the session and `args`. */
  async function call(script: string, name: string, ...args: unknown[]) {
    const { error, rows } = await driver.ask({ script, function: name, args });
    if (error) throw new Error(`Spark failed in ${name}: ${error.code}: ${error.message}`);
    return rows[0][0];
  }

  async function stop() {
    await driver.stop();
    rmSync(folder, { recursive: true, force: true });
  }

  await sql("SELECT 1");
  return {
    answer,
    call,
    sql,
    rows: async (statement: string, statementConf?: Conf) => (await sql(statement, statementConf)).rows,
    stop,
  };
}

export type Spark = Awaited<ReturnType<typeof startSpark>>;
