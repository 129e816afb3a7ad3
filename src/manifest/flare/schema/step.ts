import { z } from "zod";
import { stepFunctions } from "../../../steps/registry.js";
import {
  ignored,
  list,
  named,
  node,
  optional,
  required,
  section,
  source,
  text,
  withTraits,
} from "../../schema/fields.js";
import { dialect } from "./assertion.js";
import { sink } from "./output.js";

const calls: z.ZodObject[] = [...stepFunctions.values()].map(({ name, summary, args }) =>
  args.safeExtend({ name: required(z.literal(name), summary) }),
);

/** A user's module may supply any name, so a call is held to a built-in function's keys only once the modules are known. */
export const functionCall = withTraits(z.discriminatedUnion("name", calls as [z.ZodObject]), {
  open: true,
  title: "Function call",
});

const command = section(
  "Command",
  z.object({
    name: required(z.enum(["persist", "unpersist"]), "Keeps a view's rows for later readers, or frees them."),
    sequenceName: optional(named, "The input or step; by default this step."),
    mode: ignored,
  }),
);

const step = section(
  "Step",
  z.object({
    name: required(named, "The view that the step defines."),
    sql: optional(source, "Its query."),
    sqlFile: optional(named, "A file that holds the query."),
    dialect: optional(dialect, "The dialect of the query; by default the job's."),
    classpath: optional(named, "A class that supplies the step, in place of a query."),
    params: optional(node, "The settings of that class."),
    functions: list(functionCall, "Applied in order to the step's rows."),
    commands: list(command, "Carried out once the view is defined."),
    doc: optional(text, "A comment.", { label: true }),
  }),
);

export const stepGroup = section(
  "Step group",
  z.object({
    sequence: list(step, "Steps, in order."),
    sink: list(sink, "The older way to write views, once the sequence is done."),
  }),
);

export type StepDefinition = z.output<typeof step>;
export type StepGroup = z.output<typeof stepGroup>;
