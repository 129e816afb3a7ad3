import { type Field, sameName } from "../data/types.js";
import { valueText } from "../data/value-text.js";
import { formatOf } from "../depots/format.js";
import { invalid, located } from "../diagnostics/errors.js";
import { collect, type Session, type View } from "../engines/engine.js";
import type { Dataset } from "../inputs/reader.js";
import { parseSchemaText } from "../inputs/schema/index.js";
import type { SourceFile } from "../manifest/source-file.js";
import type { Fixture } from "../manifest/test-file.js";
import { type Node, pairsOf } from "../manifest/yaml/node.js";
import { type Options, optionsFrom } from "../plan/options.js";
import { textNode, typedRows } from "./cells.js";

/** Every value stays text until a column's type is known. */
const AS_TEXT: Readonly<Record<string, Record<string, string>>> = {
  csv: { header: "true", inferSchema: "false", mode: "FAILFAST" },
  json: { primitivesAsString: "true", mode: "FAILFAST" },
};

/** What the job says of the data that a fixture stands in for. */
export interface Shape {
  readonly columns?: readonly Field[];
  readonly format?: string;
  readonly options?: Options;
}

export interface WrittenRows {
  /** The columns that any row names. */
  readonly names: readonly string[];
  readonly rows: readonly Node[];
}

export function declaredColumns({ schema }: Fixture): Field[] | undefined {
  return schema && parseSchemaText(schema);
}

/** Reads the rows of a test file, and of the files that it names. */
export class Fixtures {
  constructor(
    private readonly session: Session,
    private readonly source: SourceFile,
    private readonly timeZone: string,
  ) {}

  async written(fixture: Fixture): Promise<WrittenRows> {
    const file = this.fileOf(fixture);
    if (file && !isYaml(file)) {
      const dataset = datasetOf(file);
      const view = await this.session.read({ ...dataset, options: optionsFrom(AS_TEXT[dataset.format] ?? {}) });
      const { at } = fixture.file ?? fixture;
      const rows = (await collect(this.session, view)).map((row): Node => {
        const pairs = view.columns.map(({ name: key, type }, index) => {
          return { key, value: textNode(valueText(row[index] ?? null, type, this.timeZone), at), unset: [], at };
        });
        return { kind: "mapping", pairs, at };
      });
      return { names: view.columns.map(({ name }) => name), rows };
    }
    const documents = file && (await file.documents());
    if (file && !documents) throw invalid("bad-row", `the rows in ${file.name} cannot be read`, { at: fixture.at });
    const rows = documents?.flatMap((one) => (one.kind === "list" ? one.items : [one])) ?? fixture.rows ?? [];
    const keys = [...new Set(rows.flatMap((row) => pairsOf(row).map(({ key }) => key)))];
    return { names: keys.filter((key, index) => keys.findIndex((other) => sameName(other, key)) === index), rows };
  }

  /** The fixture as a view. A file in the input's own format is read as the job would read it. */
  view(fixture: Fixture, shape: Shape): Promise<View> {
    return located(fixture.at, async () => {
      const columns = declaredColumns(fixture) ?? shape.columns;
      const file = this.fileOf(fixture);
      const dataset = file && !isYaml(file) ? datasetOf(file) : undefined;
      const isOwnFormat = dataset?.format === shape.format;
      if (dataset && (isOwnFormat || !columns)) {
        return this.session.read({ ...dataset, schema: columns, options: (isOwnFormat && shape.options) || [] });
      }
      if (!columns) {
        throw invalid("missing-key", `the types of the rows for "${fixture.name}" are not known`, {
          hint: `write ${fixture.name}: { schema: "id bigint, name string", rows: […] }`,
        });
      }
      const { rows } = await this.written(fixture);
      return this.session.load(columns, await typedRows(this.session, rows, columns));
    });
  }

  private fileOf({ file }: Fixture): SourceFile | undefined {
    if (!file) return undefined;
    const found = this.source.include(file.name, file.at);
    if (found) return found;
    throw invalid("missing-file", `there is no file ${file.name}`, { at: file.at });
  }
}

function isYaml({ name }: SourceFile): boolean {
  return /\.ya?ml$/i.test(name);
}

function datasetOf({ name, path }: SourceFile): Dataset {
  const place = { kind: "storage", label: name, location: path } as const;
  return { place, format: formatOf(place), options: [] };
}
