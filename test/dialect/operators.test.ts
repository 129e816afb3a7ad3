import { expressionCases, fails } from "../support/sql-cases.js";

expressionCases("arithmetic", [
  ["1 / 2", 0.5, "double"],
  ["2147483647 + 1", -2147483648, "int"],
  ["1.5 * 2.25", 3.375, "decimal(6,3)"],
  ["1 % 0", null, "int"],
  ["true + 1", fails("type-mismatch")],
]);
