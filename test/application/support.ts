import { expect } from "vitest";
import { validate } from "../../src/index.js";
import { project } from "../support/project.js";

class Typed {
  constructor(readonly fields: object) {}
}

/** A parameter with a type, a default or the like. */
export const typed = (type: string, value, more = {}) => new Typed({ type, value, ...more });
export const verbatim = (value: string) => typed("script", value);
export const result = (value) => typed("result", value);

export function step(id: string, type: string, values = {}, more = {}) {
  const params = Object.entries(values).map(([name, value]) => ({
    name,
    ...(value instanceof Typed ? value.fields : { value }),
  }));
  return { id, type, params, ...more };
}

export const call = (id: string, spark: string, values = {}, more = {}) =>
  step(id, "Pipeline", values, { engineMeta: { spark }, ...more });

export const script = (id: string, source: string, value?, more = {}) =>
  call(id, "JavascriptSteps.processScriptWithValue", { script: verbatim(source), value }, more);

const SHOW = `(async () => {
  const shown = userValue?.columns
    ? [userValue.columns.map((column) => column.name + " " + column.type).join(", "),
       ...(await pipelineContext.rows(await pipelineContext.sql("SELECT to_json(array(*)) FROM (SELECT " +
         userValue.columns.map((_, at) => "CAST(c" + at + " AS string)") + " FROM t AS t(" +
         userValue.columns.map((_, at) => "c" + at) + "))", { t: userValue })))
         .map((row) => JSON.parse(Object.values(row)[0]).map((cell) => cell ?? "NULL").join())]
    : userValue;
  logger.info("seen " + JSON.stringify([pipelineContext.globals.stepId, shown]));
})()`;

/** A step whose value the test finds under `seen[id]`. A data frame shows as its schema, and then its rows. */
export const see = (id: string, value, more = {}) => script(id, SHOW, value, more);

/** Each step leads to the next, unless it says otherwise. */
export const chain = (...steps) => steps.map((one, at) => ({ nextStepId: steps[at + 1]?.id, ...one }));
export const END = { nextStepId: "" };

export const pipeline = (id: string, ...steps) => ({ id, steps: chain(...steps) });
export const single = (steps, more = {}) => ({
  pipelines: [pipeline("p", ...steps)],
  executions: [{ id: "e" }],
  ...more,
});
export const query = (id: string, text: string) => call(id, "QuerySteps.queryToDataFrame", { query: verbatim(text) });

export const read = (id: string, path, options?) => call(id, "HDFSSteps.readFromPath", { path, options });
export const write = (id: string, dataFrame, path, options?) =>
  call(id, "HDFSSteps.writeToPath", { dataFrame, path, options });

export const flags = (values = {}) => Object.entries(values).flatMap(([name, value]) => [`--${name}`, String(value)]);

/** A project with `app.json`. */
export function application(document, files = {}) {
  const lake = project({ "app.json": JSON.stringify(document, null, 2), ...files });
  async function attempt(parameters = {}, options = {}) {
    const [seen, log] = [{}, []];
    const onLog = (_level, message) => {
      log.push(message);
      if (message.startsWith("seen ")) Object.assign(seen, Object.fromEntries([JSON.parse(message.slice(5))]));
    };
    const outcome = await lake.attempt({ file: "app.json", args: flags(parameters), onLog, ...options });
    const of = (wanted) => outcome.problems.filter(({ severity }) => severity === wanted);
    return { ...outcome, seen, log, errors: of("error"), warnings: of("warning") };
  }
  return {
    ...lake,
    attempt,
    /** Runs it, which must succeed. */
    async run(parameters = {}, options = {}) {
      const outcome = await attempt(parameters, options);
      expect(outcome.errors).toEqual([]);
      expect(outcome.status).toBe("succeeded");
      return outcome;
    },
    problems: async (parameters = {}) =>
      (await validate("app.json", { cwd: lake.cwd, args: flags(parameters) })).problems,
  };
}

/** What the `see` steps of one pipeline saw. */
export const seenBy = async (steps, more = {}, files = {}) =>
  (await application(single(steps, more), files).run()).seen;

/** The error with which one pipeline fails as it runs. */
export async function failureOf(steps, more = {}, files = {}) {
  const { status, errors } = await application(single(steps, more), files).attempt();
  expect(status).toBe("failed");
  return errors[0];
}

/** The schema, and then the rows in order. */
export const sorted = ([schema, ...rows]) => [schema, ...rows.sort()];
