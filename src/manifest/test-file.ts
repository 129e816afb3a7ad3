import { z } from "zod";
import type { Position } from "../diagnostics/position.js";
import type { SourceText } from "../diagnostics/source-text.js";
import type { Named } from "../plan/job.js";
import { flag, list, named, node, optional, parsed, required, source, text, word } from "./schema/fields.js";
import { placeOf } from "./schema/origin.js";
import { SchemaReader } from "./schema/reader.js";
import type { SourceFile } from "./source-file.js";
import { startOf } from "./text-file.js";
import { reportUnset } from "./variables.js";
import { child, type Node, pairsOf, unsetWithin } from "./yaml/node.js";

const INSTANT = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,3})?)?))?(Z|[+-]\d\d:\d\d)?$/;

const instant = parsed((written) => {
  const [, day, time = "00:00", zone = "Z"] = INSTANT.exec(written) ?? [];
  const date = new Date(`${day}T${time}${zone}`);
  // Date takes 30 February for a day in March.
  return Number.isNaN(date.getTime()) || !new Date(`${day}T00:00Z`).toISOString().startsWith(`${day}`)
    ? undefined
    : date;
}, "write it like 2031-05-08 10:00:00, which is in UTC unless an offset follows");

const rowKeys = {
  rows: optional(z.array(node), "The rows, each a mapping from column to value.", {
    needsValue: "for no rows, write rows: []",
  }),
  file: optional(named, "A file that holds the rows, relative to the test file."),
  schema: optional(source, "The columns and their types, as DDL."),
};
const givenRows = z.union([z.array(node), z.strictObject(rowKeys)]);
const expectedRows = z.union([
  z.array(node),
  z.strictObject({ ...rowKeys, ordered: flag("The rows must come in this order.") }),
]);
const values = z.record(z.string(), text);

/** An expectation that is left empty would pass whatever the job does. */
const FILLED = { needsValue: "say what is expected, or remove the key" };

const settings = {
  now: optional(instant, "What the clock shows."),
  vars: optional(values, "Values for the job's variables."),
  select: optional(z.array(word), "The entries of a workflow to run, as for `firn run`."),
};

const expectedCheck = z.strictObject({
  view: optional(word, "The view that is checked."),
  column: optional(word, "The assertion's column."),
  test: optional(word, "The test, as the job has it."),
  status: required(z.enum(["passed", "failed", "warned", "skipped", "quarantined"]), "Its outcome."),
});

const testCase = z.strictObject({
  name: required(word, "What the test shows."),
  ...settings,
  given: optional(z.record(z.string(), givenRows), "Rows by input, or by table that SQL names."),
  before: optional(z.record(z.string(), givenRows), "The rows that each output holds beforehand."),
  state: optional(values, "Incremental state to start from, as for `firn state set`."),
  expect: required(
    z.strictObject({
      status: optional(z.enum(["succeeded", "rejected", "failed"]), "How the run ends.", FILLED),
      error: optional(word, "The code of the error that ends it.", FILLED),
      steps: optional(z.record(z.string(), expectedRows), "Rows by step or input.", FILLED),
      outputs: optional(z.record(z.string(), expectedRows), "All rows that each output holds afterwards.", FILLED),
      checks: list(expectedCheck, "Outcomes of the job's checks.", FILLED),
      state: optional(values, "The incremental state afterwards.", FILLED),
    }),
    "What must come of it.",
  ),
});

const testFile = z.strictObject({
  job: required(named, "The job file, relative to the test file."),
  ...settings,
  tests: required(z.array(testCase).min(1), "The tests."),
});

/** Rows for one input, step or output. */
export interface Fixture extends Named {
  readonly rows?: readonly Node[];
  readonly file?: Named;
  readonly schema?: SourceText;
  readonly ordered?: boolean;
}

export type ExpectedCheck = z.output<typeof expectedCheck>;
type Values = Readonly<Record<string, string>>;

export interface JobTest extends Named {
  /** Where the test's own files are looked for. */
  readonly source: SourceFile;
  readonly jobFile: string;
  readonly now?: Date;
  readonly vars: Values;
  readonly select?: readonly string[];
  readonly given: readonly Fixture[];
  readonly before: readonly Fixture[];
  readonly state?: Values;
  readonly expect: {
    readonly status: "succeeded" | "rejected" | "failed";
    readonly error?: string;
    readonly steps: readonly Fixture[];
    readonly outputs: readonly Fixture[];
    readonly checks: readonly ExpectedCheck[];
    readonly state?: Values;
  };
}

type Written = Node[] | Omit<Fixture, keyof Named>;

function compileTest(
  test: z.output<typeof testCase>,
  written: Node | undefined,
  file: SourceFile,
): Omit<JobTest, "jobFile"> {
  const fixtures = (byName: Record<string, Written> = {}, mapping: Node | undefined, isExpected = false): Fixture[] =>
    Object.entries(byName).map(([name, rows]) => {
      const at: Position = pairsOf(mapping).find(({ key }) => key === name)?.at ?? placeOf(test);
      const fixture: Fixture = { name, at, ...(Array.isArray(rows) ? { rows } : rows) };
      const sources = [fixture.rows, fixture.file].filter(Boolean).length;
      if (sources > 1 || (sources === 0 && !(isExpected && fixture.schema))) {
        file.problems.error("bad-value", `"${name}" needs either "rows" or "file"`, {
          at,
          hint: "for no rows, write rows: []",
        });
      }
      return fixture;
    });
  const { expect } = test;
  const expected = child(written, "expect");
  const isRejected = expect.error === "check-failed" || expect.checks.some(({ status }) => status === "failed");
  return {
    ...test,
    at: placeOf(test),
    source: file,
    vars: test.vars ?? {},
    given: fixtures(test.given, child(written, "given")),
    before: fixtures(test.before, child(written, "before")),
    expect: {
      ...expect,
      status: expect.status ?? (isRejected ? "rejected" : expect.error ? "failed" : "succeeded"),
      steps: fixtures(expect.steps, child(expected, "steps"), true),
      outputs: fixtures(expect.outputs, child(expected, "outputs"), true),
    },
  };
}

/** The tests of a `*.test.yaml`. They are fit to run only if the file's problems gained no error. */
export async function loadTests(file: SourceFile): Promise<JobTest[]> {
  const { problems } = file;
  const documents = await file.documents();
  if (documents?.length === 0) problems.error("bad-value", "the file is empty", { at: startOf(file.name) });
  return (documents ?? []).flatMap((document) => {
    reportUnset(unsetWithin(document), problems);
    const read = new SchemaReader(problems).read(testFile, document, "a test file");
    const job = read && file.include(read.job.name, read.job.at);
    if (!job || problems.hasErrors) return [];
    const tests = child(document, "tests");
    const nodes = tests?.kind === "list" ? tests.items : [tests];
    return read.tests.map((test) => {
      const written = nodes.find((one) => one?.at === placeOf(test));
      const { now = read.now, select = read.select, vars, ...own } = compileTest(test, written, file);
      return { ...own, now, select, vars: { ...read.vars, ...vars }, jobFile: job.name };
    });
  });
}
