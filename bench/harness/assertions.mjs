// The same checks as firn's assertions, as one aggregate query, and as a Soda contract.
import { COLUMNS, quoted, STATUSES } from "./orders.mjs";

const isText = (column) => COLUMNS[column] === "string";
const each = (columns, metrics, test) =>
  columns.flatMap((column) => metrics.map((metric) => ({ column, metric, test })));
const [TEXTS, NUMBERS] = [
  ["product", "region", "status", "note"],
  ["id", "customer", "quantity", "price"],
];
const [NONE, ANY] = ["= 0", ">= 0"];

const GATE = [
  { metric: "row_count", test: ANY },
  { column: "id", metric: "duplicate_count", test: NONE },
  { column: "status", metric: "invalid_count", test: NONE, values: STATUSES },
  { column: "product", metric: "invalid_count", test: NONE, regex: "^product-[0-9]+$" },
  ...each(Object.keys(COLUMNS).slice(0, -1), ["missing_count"], NONE),
  ...each(["quantity", "price"], ["min", "max", "avg"], ANY),
  ...each(["note"], ["missing_count", "max_length"], ANY),
];
const MORE = [
  ...each(["id", "customer"], ["min", "max", "avg"], ANY),
  ...each(NUMBERS, ["sum"], ANY),
  ...each(TEXTS, ["min_length", "avg_length"], ANY),
  ...each(TEXTS.slice(0, -1), ["max_length"], ANY),
  { column: "region", metric: "invalid_count", test: NONE, regex: "^region-[0-9]{1,2}$" },
  ...["paid", "shipped"].flatMap((status) =>
    each(["quantity", "price"], ["max", "sum"], ANY).map((check) => ({ ...check, filter: `status = '${status}'` })),
  ),
];

/** The first `count` of 50. */
export const checks = (count) => [...GATE, ...MORE].slice(0, count);

export function firnAssertion({ column, metric, test, values, regex, filter }) {
  return { column, filter, validValues: values, validFormat: regex && { regex }, tests: [`${metric} ${test}`] };
}

export function aggregateSql({ column, metric, values, regex, filter }, matches = "regexp_matches") {
  const countIf = (condition) => `count(CASE WHEN ${condition} THEN 1 END)`;
  const [, ofLength] = /^(\w+)_length$/.exec(metric) ?? [];
  const special = {
    row_count: "count(*)",
    duplicate_count: `count(${column}) - count(DISTINCT ${column})`,
    missing_count: `count(*) - count(${isText(column) ? `nullif(${column}, '')` : column})`,
    invalid_count: countIf(
      regex ? `NOT ${matches}(${column}, '${regex}')` : `${column} NOT IN (${values?.map(quoted)})`,
    ),
  };
  const call = special[metric] ?? (ofLength ? `${ofLength}(length(${column}))` : `${metric}(${column})`);
  return filter ? `${call} FILTER (WHERE ${filter})` : call;
}

/** True of the rows if they pass every check. */
export function gateSql(list, matches) {
  return list.map((check) => `${aggregateSql(check, matches)} ${check.test}`).join(" AND ");
}

function sodaCheck({ column, metric, test, values, regex, filter }, index) {
  const threshold = test === NONE ? { must_be: 0 } : { must_be_greater_than_or_equal: 0 };
  const special = {
    row_count: ["row_count"],
    duplicate_count: ["duplicate"],
    missing_count: ["missing", isText(column) && { missing_values: [""] }],
    invalid_count: ["invalid", regex ? { valid_format: { name: "form", regex } } : { valid_values: values }],
  };
  const [type, settings] = special[metric] ?? ["aggregate", { function: metric }];
  return { [type]: { name: String(index), qualifier: String(index), filter, threshold, ...settings } };
}

/** Each check is named by its place in `list`. */
export function sodaContract(list) {
  const on = (column) => list.flatMap((check, index) => (check.column === column ? [sodaCheck(check, index)] : []));
  const columns = Object.keys(COLUMNS).map((name) => ({ name, checks: on(name) }));
  return { dataset: "bench/main/orders", checks: on(undefined), columns };
}
