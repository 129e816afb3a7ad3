import { readdirSync } from "node:fs";
import { join } from "node:path";
import { POOLS, type Pool } from "./pools.js";

/** The default export of each file in `topics/`. */
export interface Topic {
  /**
   * Expressions in which `{name}` or `{name|other}` stands for a pool, and `{=name}` for a constant from it.
   * A leading `~` allows floating-point results to differ in their last digits.
   */
  templates: string[];
  pools?: Record<string, Pool>;
  /** The session's time zone matters, so both zones are tried with ANSI on and off. */
  zoned?: boolean;
  /** The share of expressions that firn may refuse, or accept although Spark rejects their types. */
  tolerated?: number;
}

export interface Column {
  name: string;
  type: string;
  values: string[];
}

export interface Question {
  sql: string;
  zone: string;
  ansi: boolean;
  approximate?: boolean;
}

export const ROWS = 32;
const PLACEHOLDER = /(?<!\$)\{(=?)([a-z_]+(?:\|[a-z_]+)*)\}/g;
const DST_ZONE = "America/Los_Angeles";
const MODES = [
  { zone: "UTC", ansi: false },
  { zone: DST_ZONE, ansi: true },
  { zone: DST_ZONE, ansi: false },
  { zone: "UTC", ansi: true },
];

export const topicNames = () => readdirSync(join(import.meta.dirname, "topics")).map((file) => file.slice(0, -3));

export function confOf({ zone, ansi }: Pick<Question, "zone" | "ansi">) {
  return { "spark.sql.session.timeZone": zone, "spark.sql.ansi.enabled": String(ansi) };
}

/** Each name has a stream of its own, so that a new template leaves the questions of the others as they were. */
export function randomness(name: string) {
  let state = [...name].reduce((hash, char) => Math.imul(hash ^ char.codePointAt(0), 16777619), 2166136261) || 1;
  const below = (limit: number) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 8) % limit;
  };
  const shuffled = <T>(items: T[]) =>
    items
      .map((item) => ({ item, rank: below(1 << 20) }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ item }) => item);
  return { below, shuffled };
}

/** The query for a table of `id` and these columns. */
export function tableSql(columns: Column[]) {
  const row = (id: number) => `(${[id, ...columns.map(({ type, values }) => `CAST(${values[id]} AS ${type})`)]})`;
  const rows = Array.from({ length: ROWS }, (_, id) => row(id));
  return `SELECT * FROM VALUES ${rows} AS t(${["id", ...columns.map(({ name }) => name)]})`;
}

export function columnsIn(sql: string, columns: Column[]) {
  return columns.filter(({ name }) => new RegExp(`\\b${name}\\b`).test(sql));
}

/** Every template is asked in each mode, and often enough for each alternative of each placeholder to come up. */
export function generate(topic: Topic, seed: string, rounds = 1) {
  const pools = { ...POOLS, ...topic.pools };
  const modes = MODES.slice(0, topic.zoned ? 4 : 2);
  const columns = new Map<string, Column>();

  function column(pool: string, number: number) {
    const name = `${pool}_${number}`;
    const random = randomness(seed + name);
    const all = random.shuffled([...pools[pool].values, "NULL"]);
    const values = random.shuffled(Array.from({ length: ROWS }, (_, row) => all[row % all.length]));
    columns.set(name, { name, type: pools[pool].type, values });
    return name;
  }

  function alternatives(name: string, constant: boolean) {
    const pool = pools[name];
    if (!pool) throw new Error(`there is no pool "${name}"`);
    if (pool.oneOf) return pool.oneOf.flatMap((member) => alternatives(member, constant));
    return constant || !pool.type ? pool.values.map((sql) => ({ sql })) : [{ pool: name }];
  }

  const questions = topic.templates.flatMap((template): Question[] => {
    const random = randomness(seed + template);
    const places = [...template.matchAll(PLACEHOLDER)].map(([, constant, names]) =>
      names.split("|").flatMap((name) => alternatives(name, constant === "=")),
    );
    const count = Math.max(modes.length, ...places.map((options) => options.length));
    return Array.from({ length: rounds }, (_, round) => {
      const orders = places.map(random.shuffled);
      const firstMode = random.below(modes.length);
      return Array.from({ length: count }, (_, index) => {
        // Once each mode has had columns alone, one place may get a constant: firn has shorter ways for those.
        const constantPlace =
          places.filter(([first]) => first.pool).length > 1 && round + index >= modes.length
            ? random.below(2 * places.length)
            : -1;
        let place = -1;
        const sql = template.replace(/^~ */, "").replace(PLACEHOLDER, () => {
          const { pool, sql } = orders[++place][index % orders[place].length];
          if (!pool) return sql;
          return place === constantPlace
            ? `(${random.shuffled(pools[pool].values)[0]})`
            : column(pool, (place + round) % 3);
        });
        return { sql, ...modes[(firstMode + index) % modes.length], ...(template[0] === "~" && { approximate: true }) };
      });
    }).flat();
  });
  return { columns: [...columns.values()], questions };
}
