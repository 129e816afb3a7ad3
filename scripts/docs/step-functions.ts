import { stringify } from "yaml";
import type { z } from "zod";
import { classSteps } from "../../src/steps/classes.js";
import type { StepFunction } from "../../src/steps/function.js";
import { functionTopics } from "../../src/steps/registry.js";
import { code, GENERATED, keysOf, link, table } from "./tables.js";

const LEAD = `A step's \`functions\` are applied in order to the rows of its query.

\`\`\`yaml
- name: pets
  sql: select * from raw
  functions:
    - name: cleanse_column_names
    - {name: set_type, columns: {legs: int}}
\`\`\`

Unless a function says otherwise:

- Column names ignore case. \`pet.name\` reads a member of a struct, when no column has that name.
- A column that is absent, or whose name another column shares, is an error.
- A result takes the place of a column of the same name, or else goes last.
- Null gives null.
- Regular expressions and date patterns are Java's.`;

function parameters(schema: z.ZodObject): string[] {
  return keysOf(new Map(Object.entries(schema.shape)));
}

function entry({ name, summary, args, example }: StepFunction): string[] {
  const [header, ...rows] = example.output;
  const step = stringify(
    { sql: example.input, functions: [{ name, ...example.args }] },
    { lineWidth: 0, singleQuote: true },
  );
  const cells = rows.map((row) => row.map((cell) => (cell === null ? "null" : code(cell))));
  const views = Object.entries(example.views ?? {}).map(([view, query]) => `With ${code(view)} as ${code(query)}:`);
  return [
    `### ${name}`,
    summary,
    ...parameters(args),
    ...views,
    `\`\`\`yaml\n${step}\`\`\``,
    table(header.map(code), cells),
  ];
}

export function functionReference(): string {
  const topics = Object.entries(functionTopics);
  const index = topics.map(([topic, functions]) => [topic, functions.map(({ name }) => link(name)).join(", ")]);
  return `${[
    "# Step functions",
    GENERATED,
    LEAD,
    table(["Topic", "Functions"], index),
    ...topics.flatMap(([topic, functions]) => [`## ${topic}`, ...functions.flatMap(entry)]),
    "## Built-in classes",
    "A step names one under `classpath`, and gives its settings under `params`.",
    ...[...classSteps].flatMap(([name, { summary, params }]) => [`### ${name}`, summary, ...parameters(params)]),
  ].join("\n\n")}\n`;
}
