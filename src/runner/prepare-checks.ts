import { parseTest } from "../assertions/tests.js";
import { namesInExpression, parseSchema } from "../dialect/index.js";
import { bracketed, sql } from "../dialect/spark-text.js";
import type { Assertion, Profile } from "../plan/assertion.js";
import { sparkSql } from "../plan/sql.js";
import { findNode, type Names, type ViewNode, withNode } from "./graph.js";
import type { Preparation } from "./preparation.js";

/** Assertions that are measured together. */
export interface PreparedChecks {
  readonly node: ViewNode;
  readonly wholeTable: boolean;
  readonly assertions: Assertion[];
  /** The views that each assertion's own query reads. */
  readonly queried: Map<Assertion, readonly ViewNode[]>;
}

async function checkAssertion(assertion: Assertion, names: Names, preparation: Preparation): Promise<void> {
  const { problems } = preparation;
  const { filter, validIf, references, schema, tests, at } = assertion;
  if (schema) problems.attempt(at, () => parseSchema(schema.columns));
  const referenced = references && findNode(names, references.view.name, references.view.at, problems);
  if (referenced) referenced.readers++;
  const expressions = [
    ...[filter, validIf].filter((condition) => condition && problems.attempt(at, () => namesInExpression(condition))),
    ...tests.filter((test) => problems.attempt(at, () => parseTest(test, assertion))),
  ];
  for (const expression of expressions) {
    if (expression) await preparation.readsOf(sparkSql(sql`SELECT ${bracketed(expression)}`), names, at);
  }
}

export async function prepareProfile(
  { filters, at }: Profile,
  input: ViewNode,
  names: Names,
  preparation: Preparation,
): Promise<void> {
  input.readers += 2;
  for (const filter of filters) {
    if (!preparation.problems.attempt(at, () => namesInExpression(filter))) continue;
    await preparation.readsOf(sparkSql(sql`SELECT ${bracketed(filter)}`), names, at);
  }
}

/**
 * Groups assertions by the view that they check; those that name none check `usual`.
 * With `staged`, that view's checks read the rows of its output, and so are no readers of the view itself.
 */
export async function prepareChecks(
  assertions: readonly Assertion[],
  usual: ViewNode | undefined,
  names: Names,
  preparation: Preparation,
  staged = false,
): Promise<PreparedChecks[]> {
  const { problems } = preparation;
  const groups: PreparedChecks[] = [];
  for (const assertion of assertions) {
    const { on, wholeTable = false, at } = assertion;
    const node = on ? findNode(names, on.name, on.at, problems) : usual;
    if (!node) continue;
    const ownRows = staged && node === usual;
    if (wholeTable && !ownRows) {
      problems.error("bad-assertion", 'only an assertion on an output, without "on", can check the whole table', {
        at,
      });
    }
    const checked = ownRows ? { ...node } : node;
    const visible = withNode(names.has("source") ? names : withNode(names, "source", checked), node.name, checked);
    let group = groups.find((candidate) => candidate.node === node && candidate.wholeTable === wholeTable);
    if (!group) {
      group = { node, wholeTable, assertions: [], queried: new Map() };
      groups.push(group);
      checked.readers++;
    }
    group.assertions.push(assertion);
    if (assertion.sql) group.queried.set(assertion, await preparation.readsOf(assertion.sql, visible, at));
    await checkAssertion(assertion, visible, preparation);
  }
  return groups;
}
