import type { Cursor } from "./cursor.js";

// Spark reserves almost no word, so what follows a word decides whether it is a keyword or a name.

const words = (text: string): Set<string> => new Set(text.split(" "));

const SET_OPERATORS = words("UNION INTERSECT EXCEPT MINUS");
const BEFORE_BY = words("GROUP ORDER SORT CLUSTER DISTRIBUTE");
const BEFORE_OPERAND = words("FROM WHERE HAVING LIMIT OFFSET QUALIFY LATERAL FETCH SELECT");
const JOIN_WORDS = words("JOIN INNER CROSS LEFT RIGHT FULL SEMI ANTI NATURAL ON USING LATERAL");
const SOURCE_SUFFIXES = words("PIVOT UNPIVOT TABLESAMPLE");
const QUERY_STARTS = words("SELECT WITH VALUES FROM TABLE");
const AFTER_NAME = words(", ) ; . = FROM AS");

/** Whether the word here can only be a name, going by the token after it. */
export function standsAlone(p: Cursor): boolean {
  const after = p.peek(1);
  return after.kind === "end" || AFTER_NAME.has(after.key);
}

export function startsClause(p: Cursor): boolean {
  const { key } = p.peek();
  if (SET_OPERATORS.has(key)) return !standsAlone(p);
  if (BEFORE_BY.has(key)) return p.peek(1).key === "BY";
  if (key === "WINDOW") return p.peek(2).key === "AS";
  // A FROM or WHERE with nothing after it is far more likely an unfinished clause than an alias.
  if (key === "FROM" || key === "WHERE") return ![",", "FROM"].includes(p.peek(1).key);
  return BEFORE_OPERAND.has(key) && !standsAlone(p);
}

export function seesColumnAlias(p: Cursor): boolean {
  return p.seesName() && !startsClause(p);
}

export function seesTableAlias(p: Cursor): boolean {
  const { key } = p.peek();
  if (SOURCE_SUFFIXES.has(key) && ["(", "INCLUDE", "EXCLUDE", "BERNOULLI", "SYSTEM"].includes(p.peek(1).key)) {
    return false;
  }
  return seesColumnAlias(p) && !JOIN_WORDS.has(key) && !SET_OPERATORS.has(key);
}

function startsQuery(p: Cursor, ahead: number): boolean {
  const { key } = p.peek(ahead);
  const after = p.peek(ahead + 1);
  if (!QUERY_STARTS.has(key) || AFTER_NAME.has(after.key)) return false;
  return (
    key === "SELECT" || after.key === "(" || (after.kind !== "symbol" && !["IS", "IN", "LIKE"].includes(after.key))
  );
}

/** Whether the bracket here holds a query, as in `((SELECT 1) UNION …)`, and not `((SELECT 1) + 1)`. */
export function seesSubquery(p: Cursor): boolean {
  let opened = 0;
  while (p.peek(opened).key === "(") opened++;
  if (opened === 0 || !startsQuery(p, opened)) return false;
  for (let ahead = opened, depth = opened; opened > 1 && p.peek(ahead).kind !== "end"; ahead++) {
    const { key } = p.peek(ahead);
    depth += key === "(" ? 1 : key === ")" ? -1 : 0;
    if (depth >= opened) continue;
    const after = p.peek(ahead + 1).key;
    if (after !== ")" && after !== "LIMIT" && !SET_OPERATORS.has(after) && !BEFORE_BY.has(after)) return false;
    opened--;
  }
  return true;
}
