import { BIGINT, BOOLEAN, DOUBLE, STRING, TIMESTAMP } from "../../data/types.js";
import { invalid } from "../../diagnostics/errors.js";
import { choiceOption, type Options, optionsFrom, textOption } from "../../plan/options.js";
import type { Reader } from "../reader.js";
import { linesIn, malformed, seriesReader } from "./lines.js";

/** DuckDB expressions over `numbers`, which are a line's cells from `first` on, without the empty ones. */
const SUBTYPES = {
  ampicmp: {
    layout: "a name, a time, an average and a loss rate",
    first: 3,
    fits: "len(cells) = 4 AND trim(cells[4]) <> ''",
    value: "TRY_CAST(cells[3] AS DOUBLE)",
    isLossy: "numbers[-1] > 0",
  },
  smokeping: {
    layout: "a name, a time, a median, a loss and results",
    first: 5,
    fits: "len(cells) >= 3",
    value: "round(TRY_CAST(list_median(numbers) AS DECIMAL(28, 10)), 3)::DOUBLE",
    isLossy: "len(numbers) < 20",
  },
};
const NAMES = Object.keys(SUBTYPES) as (keyof typeof SUBTYPES)[];

function subtypeOf(options: Options): (typeof SUBTYPES)["ampicmp"] {
  const name = choiceOption(options, "subtype", NAMES);
  if (name) return SUBTYPES[name];
  throw invalid("missing-key", 'the format latencyts needs the option "subtype"', {
    hint: `use ${NAMES.join(" or ")}`,
  });
}

const files = seriesReader(
  {
    options: { subtype: "text", files: "text" },
    check: subtypeOf,
    open: async (_, { options, workspace }) => ({
      columns: [
        { name: "stream", type: STRING },
        { name: "name", type: STRING },
        { name: "time", type: TIMESTAMP },
        { name: "value", type: DOUBLE },
        { name: "lossy", type: BOOLEAN },
        { name: "arrival", type: BIGINT },
      ],
      costly: true,
      async prepare(all) {
        const { layout, first, fits, value, isLossy } = subtypeOf(options);
        const lines = await linesIn(all, { cells: ["line"], delimiter: "\x01", skip: 0 }, workspace);
        const select = (some: typeof all): string => `
          SELECT (dense_rank() OVER (ORDER BY debut) - 1)::VARCHAR, cells[1],
            CASE WHEN ${fits} AND abs(seconds) < 1e11 AND list_count(numbers) = len(numbers)
              THEN make_timestamptz(seconds * 1000000) ELSE ${malformed(some, "line", layout)} END,
            ${value}, ${isLossy}, arrival, file_index
          FROM (
            SELECT *, string_split(line, ',') AS cells, TRY_CAST(cells[2] AS BIGINT) AS seconds,
              [TRY_CAST(cell AS DOUBLE) FOR cell IN cells[${first}:] IF trim(cell) <> ''] AS numbers,
              min(arrival) OVER (PARTITION BY split_part(line, ',', 1)) AS debut
            FROM ${lines(some)} WHERE trim(line) <> '')`;
        return [{ files: all, select }];
      },
    }),
  },
  (options) => optionsFrom({ pathGlobFilter: `${textOption(options, "files") ?? "*"}.series` }),
);

/** The series of the Latency TS I data set. Streams are numbered over all files, so it cannot read only new ones. */
export const reader: Reader = { ...files, ranges: undefined };
