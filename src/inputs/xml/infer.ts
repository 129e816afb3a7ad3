import { BIGINT, type DataType, type Field, STRING } from "../../data/types.js";
import type { Row } from "../../data/values.js";
import { quotePath } from "../../dialect/duckdb-text.js";
import { booleanOption } from "../../plan/options.js";
import { workingFile } from "../files/bytes.js";
import type { Reading } from "../files/format.js";
import { memberOf, sortedFields } from "../json/infer.js";
import { kindSurvey, surveyQuery, typesFrom } from "../text/infer.js";
import { spellingOf } from "../text/values.js";
import type { XmlMapping, XmlValue } from "./records.js";

/** All that has been seen at one place in the records. */
interface Place {
  members?: Map<string, Place>;
  repeats?: boolean;
  /** Its number among the places that have text of their own. */
  leaf?: number;
}

/** Longer text is a string, whatever it holds. */
const LONGEST_VALUE = 200;

/** Spark's schema for the records. The leaves' types come from the same rules as the cells of a CSV file. */
export async function inferColumns(
  batches: AsyncIterable<{ file: string; records: readonly XmlValue[] }>,
  mapping: XmlMapping,
  { options, workspace }: Reading,
): Promise<Field[]> {
  const root: Place = { members: new Map() };
  const infers = booleanOption(options, "inferSchema") ?? true;
  let leaves = 0;
  const observe = (place: Place, value: XmlValue, file: string, lines: Set<string>): void => {
    if (value.members) place.members ??= new Map();
    for (const [name, values] of place.members ? mapping.membersOf(value) : []) {
      const member = memberOf(place.members as Map<string, Place>, name, file);
      member.repeats ||= values.length > 1;
      for (const item of values) observe(member, item, file, lines);
    }
    if (place.members || !value.text?.trim()) return;
    place.leaf ??= leaves++;
    if (infers)
      lines.add(
        `${JSON.stringify({ leaf: place.leaf, text: value.text.length > LONGEST_VALUE ? "text" : value.text })}\n`,
      );
  };
  async function* texts(): AsyncGenerator<string> {
    for await (const { file, records } of batches) {
      const lines = new Set<string>();
      for (const record of records) observe(root, record, file, lines);
      yield [...lines].join("");
    }
  }
  const path = await workingFile(texts(), workspace);
  const from = `read_json(${quotePath(path)}, format = 'newline_delimited', hive_partitioning = false, columns = {leaf: 'INTEGER', text: 'VARCHAR'})`;
  const sample = { cells: ["text"], spelling: spellingOf(options, workspace.settings) };
  const { helpers, aggregates } = kindSurvey(sample);
  const byLeaf = `${surveyQuery({ helpers, aggregates: ["leaf", ...aggregates] }, from)} GROUP BY leaf`;
  const kinds = new Map((await workspace.database.rows(byLeaf)).map(([leaf, kind]) => [leaf, [kind] as Row]));

  const leafType = async (places: readonly (Place | undefined)[]): Promise<DataType> => {
    const numbers = places.flatMap((place) => place?.leaf ?? []);
    const own = { ...sample, from: `(FROM ${from} WHERE leaf IN (${[-1, ...numbers]}))` };
    const [type = STRING] = await typesFrom(
      [own],
      numbers.map((number) => kinds.get(number) ?? []),
      workspace.database,
    );
    return type.kind === "int" ? BIGINT : type;
  };
  const fieldsOf = async (place: Place): Promise<Field[]> => {
    const members = new Map(place.members);
    // Text that was seen before the place turned out to be a struct belongs to its value.
    if (place.leaf !== undefined && !members.has(mapping.valueTag)) members.set(mapping.valueTag, {});
    const fields: Field[] = [];
    for (const [name, member] of members) {
      const one: DataType = member.members
        ? { kind: "struct", fields: await fieldsOf(member) }
        : await leafType([member, name === mapping.valueTag ? place : undefined]);
      fields.push({ name, type: member.repeats ? { kind: "array", element: one } : one });
    }
    return sortedFields(fields);
  };
  return fieldsOf(root);
}
