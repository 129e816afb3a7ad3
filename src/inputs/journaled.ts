import { randomUUID } from "node:crypto";
import type { Field } from "../data/types.js";
import { emptyQuery, type Source } from "../database/source.js";
import type { Workspace } from "../database/workspace.js";
import { failure, unsupported } from "../diagnostics/errors.js";
import { duckdbType, quoteName, quotePath } from "../dialect/duckdb-text.js";
import { workingFile } from "./files/bytes.js";
import type { Dataset, Pages, Range } from "./reader.js";

/** Rows as JSON data, by column name. A timestamp is its microseconds, as a number or as text. */
export type Records = readonly object[];

/** JSON data. `reached` is what people are shown. */
export interface Reach {
  readonly reached: string;
}

/** Yields the rows beyond `after`. It returns `after` itself when nothing has changed. */
export type Fetch<R extends Reach> = (
  after: R | undefined,
  range: Range | undefined,
) => AsyncGenerator<Records, { readonly reach: R; readonly isCapped?: boolean }>;

/** `window` names the pages of the journal that hold the rows up to here. */
type Position<R> = R & { readonly window: string; readonly pages: number };

function sourceOf(columns: readonly Field[], records: () => AsyncIterable<Records>, workspace: Workspace): Source {
  const isTime = ({ type }: Field): boolean => type.kind === "timestamp";
  const load = async (): Promise<string> => {
    let count = 0;
    async function* lines(): AsyncGenerator<string> {
      for await (const some of records()) {
        count += some.length;
        yield some.map((record) => `${JSON.stringify(record)}\n`).join("");
      }
    }
    const path = await workingFile(lines(), workspace);
    if (count === 0) return emptyQuery(columns);
    const types = columns.map((one) => `${quoteName(one.name)}: '${isTime(one) ? "BIGINT" : duckdbType(one.type)}'`);
    const cells = columns.map((one) =>
      isTime(one) ? `make_timestamptz(${quoteName(one.name)})` : quoteName(one.name),
    );
    return `SELECT ${cells} FROM read_json(${quotePath(path)}, format = 'newline_delimited', columns = {${types}},
      hive_partitioning = false, compression = 'uncompressed')`;
  };
  let loading: Promise<string> | undefined;
  return { columns, costly: false, scan: () => (loading ??= load()) };
}

async function* replay({ window, pages }: Position<Reach>, journal: Pages | undefined): AsyncGenerator<Records> {
  for (let number = 0; number < pages; number++) {
    const page = await journal?.read<{ window: string; records: Records }>(number);
    if (page?.window !== window) {
      throw failure("offsets-gone", "the rows of the unfinished window are no longer in the state store", {
        hint: "restore its journals, or give the window up with firn state reset",
      });
    }
    yield page.records;
  }
}

/**
 * Reads a source whose answers change with time. A window's rows are written to the journal first and read from there,
 * so that a window which is taken again has the very same rows.
 */
export async function openJournaled<R extends Reach>(
  columns: readonly Field[],
  fetch: Fetch<R>,
  { range, place }: Dataset,
  workspace: Workspace,
): Promise<Source> {
  const [after, upTo] = [range?.after, range?.upTo] as (Position<R> | undefined)[];
  const pages = range?.journal?.window;
  if (upTo && !pages) throw failure("offsets-gone", `${place.label} cannot give the same rows again`);
  if (!pages) return sourceOf(columns, () => fetch(undefined, undefined), workspace);

  let [position, isCapped] = [upTo, false];
  for (let count = 0, window = randomUUID(), fetching = fetch(after, range); !position; ) {
    const step = await fetching.next();
    if (!step.done && step.value.length > 0) await pages.write(count++, { window, records: step.value });
    if (!step.done) continue;
    position = step.value.reach === after ? after : { ...step.value.reach, window, pages: count };
    isCapped = step.value.isCapped === true;
  }
  const taken = position.window === after?.window ? { ...position, pages: 0 } : position;
  const source = sourceOf(columns, () => replay(taken, pages), workspace);
  return { ...source, position, progress: { behind: 0, end: position, isCapped } };
}

export function refuseSchema({ schema, format }: Dataset): void {
  if (schema) throw unsupported(`a schema for the format "${format}"`, { hint: "pick and cast its columns in a step" });
}
