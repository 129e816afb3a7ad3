import { z } from "zod";
import { choice, ignored, list, named, optional, required, section, source } from "../../schema/fields.js";

export const dialect = z.enum(["spark", "duckdb"]);

export const assertion = section(
  "Assertion",
  z.object({
    column: optional(named, "The column whose metrics the tests name."),
    filter: optional(source, "A predicate that picks the rows for those metrics.", { guard: "spelling" }),
    validFormat: optional(
      section(
        "Valid format",
        z.object({ regex: required(source, "A Java regular expression that valid values contain.") }),
      ),
      "What `invalid_count` and `invalid_percentage` measure against.",
      { guard: "place" },
    ),
    sql: optional(source, "A query of one row, whose columns the tests name."),
    tests: required(z.array(source).min(1), "Conditions that must all hold, such as `avg > 10`.", { guard: "place" }),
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
