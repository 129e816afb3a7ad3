import type { Operation, Slots } from "../../src/manifest/tdl/operation.js";
import { operationTopics } from "../../src/manifest/tdl/operations/index.js";
import { KIND_NAMES } from "../../src/manifest/tdl/shape.js";
import { code, GENERATED, link, table } from "./tables.js";

function streamsOf({ style, kinds, optional = [] }: Slots): string {
  const slots = Object.entries(kinds).map(([slot, held]) => {
    const records = held.map((kind) => KIND_NAMES[kind]).join(" or ");
    if (style === "any") return `any number of streams of ${records}`;
    return style === "named" ? `${code(slot)} (${records}${optional.includes(slot) ? ", optional" : ""})` : records;
  });
  return slots.join(style === "named" ? ", " : ", then ");
}

function entryOf({ verb, summary, inputs, outputs, parameters, generates }: Operation): string[] {
  const listed = generates?.length ? `, which may list ${generates.map(code).join(", ")}` : "";
  const projection = generates ? ` Its fields follow ${code("ds.output.columns")}${listed}.` : "";
  const rows = Object.entries(parameters).map(([name, { type, summary: meaning, fallback, isOptional }]) => [
    code(name),
    type,
    fallback === undefined ? (isOptional ? "" : "required") : code(fallback),
    meaning,
  ]);
  return [
    `### ${verb}`,
    summary,
    `In: ${streamsOf(inputs)}. Out: ${streamsOf(outputs)}.${projection}`,
    ...(rows.length > 0 ? [table(["Parameter", "Type", "Default", "Meaning"], rows)] : []),
  ];
}

export function operationReference(): string {
  const topics = Object.entries(operationTopics);
  const blocks = [
    "# Operations of One Ring tasks",
    GENERATED,
    "The verbs of a [task](tdl.md). Streams shown with a name are given as `op.input.OP.NAME` and `op.output.OP.NAME`, and the others in order, as `op.inputs.OP` and `op.outputs.OP`.",
    table(
      ["Topic", "Verbs"],
      topics.map(([topic, verbs]) => [topic, verbs.map(({ verb }) => link(verb)).join(", ")]),
    ),
    ...topics.flatMap(([topic, verbs]) => [`## ${topic}`, ...verbs.flatMap(entryOf)]),
  ];
  return `${blocks.join("\n\n")}\n`;
}
