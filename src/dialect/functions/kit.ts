// All that a topic's declarations need, in one import.
export { duckdbType, quoteName, quoteText } from "../duckdb-text.js";
export { member, subscript } from "../expressions/access.js";
export { arithmetic, integerQuotient, narrowed, negated, overflowOf } from "../expressions/arithmetic.js";
export { bound, lambda, mapElements, once } from "../expressions/binding.js";
export { tryCast, wrapped } from "../expressions/cast-numbers.js";
export { entriesOf } from "../expressions/cast-text.js";
export { cast, castOrNull, castToText } from "../expressions/casts.js";
export { commonType, unify, widerType } from "../expressions/coercion.js";
export { compare, condition } from "../expressions/comparison.js";
export {
  bitsOf,
  constantNumber,
  constantOf,
  constantText,
  intLiteral,
  literal,
  textLiteral,
} from "../expressions/constants.js";
export { asDecimal, boundedDecimal, fromUnscaled, toDecimal, unscaled } from "../expressions/decimals.js";
export {
  type Expr,
  expr,
  failSql,
  fieldsOf,
  memberAt,
  membersOf,
  mismatch,
  orFail,
  type Sql,
  structOf,
  typed,
  typeList,
} from "../expressions/expr.js";
export { isDayTime, isYearMonth } from "../expressions/interval-text.js";
export { CALENDAR_INTERVAL, DAY_TIME, intervalAmount, intervalFrom, YEAR_MONTH } from "../expressions/intervals.js";
export { checkComparable, groupingKey, orderKey, sortSql } from "../expressions/ordering.js";
export { plusInterval } from "../expressions/time-arithmetic.js";
export { fromWallClock, moveWallClock, wallClock } from "../expressions/zones.js";
export {
  type AggregateCall,
  aggregate,
  type Call,
  type Generated,
  generator,
  type Lambda,
  type SqlFunction,
  scalar,
  topic,
  windowFunction,
} from "./definition.js";
export { coerce } from "./parameters.js";
