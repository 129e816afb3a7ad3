import type { Answer } from "../support/answers.js";
import { type Column, confOf, type Question, ROWS, tableSql } from "./generate.js";

/** A question with Spark's answer. Without a `type`, Spark rejected the expression itself. */
export interface Case extends Question {
  name?: string;
  type?: string;
  /** For each row its value in a list of one, or null where Spark raised an error. */
  cells?: ([unknown] | null)[];
}

type Ask = (sql: string, conf: Record<string, string>) => Promise<Answer>;

const BATCH = 24;
const CONF = {
  "spark.sql.legacy.storeAnalyzedPlanForView": "true",
  "spark.sql.subexpressionElimination.enabled": "false",
};

/** `try_to_binary` swallows any error in its argument, which tells the rows that fail from those that do not. */
function guarded(sql: string) {
  const probe = `try_to_binary(concat_ws('', octet_length(CAST((${sql}) AS string))), 'utf-8')`;
  // After a bare `array`, Spark's lexer takes `>>` for the end of a type.
  return `CASE WHEN id < 0 THEN NULL WHEN ${probe} IS NOT NULL THEN \`array\`(${sql}) END`;
}

/** One result per item, halving a batch that fails until the items to blame stand alone. */
async function halving(items, attempt) {
  const results = items.length > 0 ? await attempt(items) : [];
  if (results || items.length === 1) return results ?? [undefined];
  const middle = items.length >> 1;
  return [...(await halving(items.slice(0, middle), attempt)), ...(await halving(items.slice(middle), attempt))];
}

async function askBatch(ask: Ask, batch: Question[]): Promise<Case[]> {
  const rowsOf = async (sql) => (await ask(sql, { ...CONF, ...confOf(batch[0]) })).rows;
  const described = await halving(batch, (some) =>
    rowsOf(`DESCRIBE QUERY SELECT ${some.map(({ sql }) => sql)} FROM t`),
  );
  const cases = batch.map((question, index) => ({
    ...question,
    name: described[index]?.[0],
    type: described[index]?.[1],
  }));
  const accepted = cases.filter(({ type }) => type);
  const cells = await halving(accepted, async (some) => {
    const rows = await rowsOf(`SELECT id, ${some.map(({ sql }) => guarded(sql))} FROM t`);
    return rows && some.map((_, index) => rows.sort((a, b) => a[0] - b[0]).map((row) => row[index + 1]));
  });
  for (const [index, item] of accepted.entries()) item.cells = cells[index] ?? Array(ROWS).fill(null);
  return cases;
}

/** Spark works through the batches in the background, so that firn can check one while it answers the next. */
export async function askSpark(ask: Ask, columns: Column[], questions: Question[]) {
  const { error } = await ask(`CREATE OR REPLACE TEMPORARY VIEW t AS ${tableSql(columns)}`, CONF);
  if (error) throw new Error(`Spark cannot make the table: ${error.message}`);
  const modeOf = ({ zone, ansi }) => `${zone} ${ansi}`;
  const batches: Promise<Case[]>[] = [];
  for (const mode of new Set(questions.map(modeOf))) {
    const waiting = questions.filter((question) => modeOf(question) === mode);
    while (waiting.length > 0) {
      const batch = waiting.splice(0, BATCH);
      batches.push(Promise.resolve(batches.at(-1)).then(() => askBatch(ask, batch)));
    }
  }
  return batches;
}
