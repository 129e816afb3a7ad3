import { unsupported } from "../diagnostics/errors.js";
import { parseStatement } from "../dialect/index.js";
import { type Sql, sparkSql } from "../plan/sql.js";
import type { Command, Step, StepBody } from "../plan/step.js";
import { classStepSql } from "../steps/classes.js";
import type { UserLibrary } from "./user-library.js";

/** A step whose body, whatever its form, has become one query or none. */
export interface QueryStep extends Omit<Step, "body"> {
  readonly query?: Sql;
  /** In place of a query: the class step of a user's module. */
  readonly supplier?: Extract<StepBody, { kind: "class" }>;
  /** In place of a query: work on pixels. */
  readonly raster?: Extract<StepBody, { kind: "raster" }>;
}

export function asQueryStep(step: Step, library: UserLibrary): QueryStep {
  const { body, at } = step;
  if (body.kind === "none") return step;
  if (body.kind === "raster") return { ...step, raster: body };
  if (body.kind === "class" && (library.steps.has(body.name) || library.mayDefine(body.name)))
    return { ...step, supplier: body };
  if (body.kind === "class") return { ...step, query: sparkSql(classStepSql(body)) };
  if (body.sql.dialect !== "spark") return { ...step, query: body.sql };
  const statement = parseStatement(body.sql.source);
  if (statement.kind === "query") return { ...step, query: sparkSql(statement.query) };
  if (statement.kind === "set") throw unsupported("SET in a step", { at, hint: "put the property in sparkConf" });
  if (statement.kind === "describe") throw unsupported("DESCRIBE in a step", { at, hint: "use it in firn sql" });
  const view = { name: statement.view.parts.join("."), at: statement.view.at ?? at };
  const commands: Command[] =
    statement.kind === "create-view" ? [] : [{ kind: statement.kind === "cache" ? "persist" : "unpersist", view }];
  const query = "query" in statement && statement.query ? sparkSql(statement.query) : undefined;
  return { ...step, name: query ? view.name : step.name, query, commands: [...commands, ...step.commands] };
}
