import { z } from "zod";
import { choice, flag, ignored, list, named, optional, required, section, source, text } from "../../schema/fields.js";

export const dialect = z.enum(["spark", "duckdb"]);

export const assertion = section(
  "Assertion",
  z.object({
    column: optional(named, "The column whose metrics the tests name."),
    columns: optional(z.array(named).min(1), "Several columns, taken as one key.", { guard: "spelling" }),
    filter: optional(source, "A predicate that picks the rows for those metrics.", { guard: "spelling" }),
    validFormat: optional(
      section(
        "Valid format",
        z.object({ regex: required(source, "A Java regular expression that valid values contain.") }),
      ),
      "What `invalid_count` and `invalid_percentage` measure against.",
      { guard: "place" },
    ),
    validValues: optional(z.array(text).min(1), "The only valid values.", {
      guard: "place",
      aliases: ["acceptedValues"],
    }),
    validIf: optional(source, "A predicate that valid rows meet.", { guard: "place" }),
    references: optional(
      section(
        "Reference",
        z.strictObject({
          view: required(named, "The input or step that holds the valid values."),
          columns: optional(z.array(named).min(1), "Its columns; by default those of the same names.", {
            aliases: ["column"],
          }),
        }),
      ),
      "Valid values occur in another view.",
      { guard: "place" },
    ),
    schema: optional(source, "The columns that must be there, as DDL: `id bigint, name string`.", {
      guard: "spelling",
    }),
    exactSchema: flag("Allows no columns beyond `schema`.", { guard: "spelling" }),
    sql: optional(source, "A query of one row, whose columns the tests name."),
    tests: optional(
      z.array(source).min(1),
      "Conditions that must all hold, such as `avg > 10`. A rule for valid values adds `invalid_count = 0` unless a test measures it.",
      { guard: "place" },
    ),
    rows: optional(z.enum(["new", "table"]), "With `table`, checks an output's table as it would be after the write.", {
      guard: "spelling",
    }),
    on: optional(named, "The view to check. By default an output's rows; for a job, `source`, else the first input.", {
      guard: "spelling",
    }),
    severity: optional(
      choice({ error: "error", warn: "warn", warning: "warn" }),
      "With `warn`, a failure is reported and the job goes on.",
    ),
    dialect: optional(dialect, "The dialect of `sql`; by default the job's."),
    name: ignored,
    description: ignored,
  }),
);

export const assertions = list(assertion, "Checks that must pass before anything is published.", { guard: "place" });

export const profile = section(
  "Profile",
  z.object({
    level: ignored,
    filters: list(
      section(
        "Profile filter",
        z.object({
          type: optional(z.enum(["expression"]), "The kind of filter."),
          expression: required(source, "A predicate."),
        }),
      ),
      "Only rows that meet all of these are profiled.",
    ),
  }),
);

export type AssertionDefinition = z.output<typeof assertion>;
