import { type Field, sameName, sameType } from "../../data/types.js";
import { sql, typeSql } from "../../dialect/spark-text.js";
import type { DataFrame, Host } from "./host.js";
import { cleanName, filtered, Relation, type Selected, unionByName, userSql } from "./relation.js";
import { defineStep, flag, frame, type LibraryStep } from "./step.js";
import { fieldsOf, NO_TRANSFORMATIONS, schema, type Transformations, transformations } from "./typed-values.js";

function spelling({ standardizeColumnNames }: Transformations): (name: string) => string {
  return standardizeColumnNames ? cleanName : (name) => name;
}

function renamed(rows: DataFrame, transforms: Transformations, host: Host): Promise<DataFrame> {
  const spelt = spelling(transforms);
  const outputs = new Map(
    transforms.columnDetails.flatMap((detail) =>
      detail.inputAliases.map((one) => [spelt(one), spelt(detail.outputField)]),
    ),
  );
  const relation = new Relation(rows, host);
  return relation.select(
    relation.columns.map(({ name, sql }) => ({ name: outputs.get(spelt(name)) ?? spelt(name), sql })),
  );
}

async function transformed(rows: DataFrame, transforms: Transformations, host: Host): Promise<DataFrame> {
  const computed = transforms.columnDetails.flatMap(({ outputField, expression }) =>
    expression ? { name: spelling(transforms)(outputField), sql: userSql(expression) } : [],
  );
  const relation = new Relation(await renamed(rows, transforms, host), host);
  const kept = relation.columns.map((column) => computed.find(({ name }) => name === column.name) ?? column);
  return relation.select([...kept, ...computed.filter((one) => !kept.some(({ name }) => name === one.name))]);
}

const isAmong = (fields: readonly Field[], { name }: Field): boolean => fields.some((one) => sameName(one.name, name));

function placeholder({ name, type }: Field): Selected {
  return { name, sql: type.kind === "string" ? sql`''` : sql`CAST(NULL AS ${typeSql(type)})` };
}

interface Mapping {
  readonly inputDataFrame: DataFrame;
  readonly transforms: Transformations;
  readonly addNewColumns: boolean;
}

async function mapped(args: Mapping, destination: readonly Field[], host: Host): Promise<DataFrame> {
  const { inputDataFrame, transforms, addNewColumns } = args;
  const fields = destination.map(({ name, type }) => ({ name: spelling(transforms)(name), type }));
  const input = new Relation(await transformed(inputDataFrame, transforms, host), host);
  const conformed = fields.map((field): Selected => {
    if (!isAmong(input.columns, field)) return placeholder(field);
    const column = input.column(field.name);
    const value = sameType(column.type, field.type) ? column.sql : sql`CAST(${column.sql} AS ${typeSql(field.type)})`;
    return { name: field.name, sql: value };
  });
  const typed = await input.select([...conformed, ...input.columns.filter((column) => !isAmong(fields, column))]);
  const rows = transforms.filter ? await filtered(typed, transforms.filter, host) : typed;
  const result = new Relation(rows, host);
  return addNewColumns ? rows : result.select(result.columns.slice(0, fields.length));
}

const mapping = { transforms: transformations.default(NO_TRANSFORMATIONS), addNewColumns: flag.default(true) };
const toFrame = { inputDataFrame: frame, destinationDataFrame: frame, ...mapping };

export const schemaMappingSteps: LibraryStep[] = [
  defineStep(
    "TransformationSteps.applyTransforms",
    "Renames aliases, then computes expressions. These see the new names, but not each other's results.",
    { dataFrame: frame, transforms: transformations },
    (args, host) => transformed(args.dataFrame, args.transforms, host),
  ),
  defineStep(
    "TransformationSteps.mapDataFrameToSchema",
    "Applies the transforms, adds missing columns (empty text, or null), casts, filters, and puts the schema's columns first.",
    { inputDataFrame: frame, destinationSchema: schema, ...mapping },
    (args, host) => mapped(args, fieldsOf(args.destinationSchema, host), host),
  ),
  defineStep(
    "TransformationSteps.mapToDestinationDataFrame",
    "The same, to the columns of another data frame.",
    toFrame,
    (args, host) => mapped(args, args.destinationDataFrame.fields, host),
  ),
  defineStep(
    "TransformationSteps.mergeDataFrames",
    "The same, and then the union with that data frame.",
    { ...toFrame, distinct: flag.default(true) },
    async (args, host) => {
      const added = await mapped(args, args.destinationDataFrame.fields, host);
      const old = new Relation(await renamed(args.destinationDataFrame, args.transforms, host), host);
      const missing = added.fields.filter((field) => !isAmong(old.columns, field)).map(placeholder);
      return unionByName(await old.select([...old.columns, ...missing]), added, args.distinct, host);
    },
  ),
];
