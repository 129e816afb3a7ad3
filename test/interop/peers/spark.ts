import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { type Answer, parseAnswer } from "../../support/answers.js";
import { PYTHON } from "./install.js";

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
  const driver = spawn(PYTHON, [join(import.meta.dirname, "spark_driver.py"), JSON.stringify(settings)], {
    cwd: folder,
    env: { ...process.env, PYSPARK_PYTHON: PYTHON, ...env },
  });
  const closed = once(driver, "close");
  let log = "";
  driver.stderr.on("data", (text) => {
    log = (log + text).slice(-4000);
  });
  driver.stdin.on("error", (error) => {
    log += error.message;
  });
  const lines = createInterface({ input: driver.stdout })[Symbol.asyncIterator]();

  /** Columns and rows, or Spark's error class and message. `statementConf` holds for this statement only. */
  async function answer(sql: string, statementConf: Conf = {}): Promise<Answer> {
    driver.stdin.write(`${JSON.stringify({ sql, conf: statementConf })}\n`);
    const { value, done } = await lines.next();
    if (done) throw new Error(`Spark has stopped:\n${log}`);
    return parseAnswer(value);
  }

  /** As `answer`, but an error is thrown. */
  async function sql(statement: string, statementConf?: Conf) {
    const { error, columns, rows } = await answer(statement, statementConf);
    if (error) throw Object.assign(new Error(`Spark failed on ${statement}\n${error.message}`), { code: error.code });
    return { columns, rows };
  }

  async function stop() {
    driver.stdin.end();
    await closed;
    rmSync(folder, { recursive: true, force: true });
  }

  await sql("SELECT 1");
  return {
    answer,
    sql,
    rows: async (statement: string, statementConf?: Conf) => (await sql(statement, statementConf)).rows,
    stop,
  };
}

export type Spark = Awaited<ReturnType<typeof startSpark>>;
