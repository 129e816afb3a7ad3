import { BIGINT, DOUBLE, STRING, TIMESTAMP } from "../../data/types.js";
import { linesIn, malformed, ofFile, seriesReader } from "./lines.js";

const VALUE = `coalesce(TRY_CAST(reading AS DOUBLE), TRY_CAST(trim(reading, '"') AS DOUBLE))`;
/** The usual form is quickest. A cast to TIMESTAMP would drop an offset without a word. */
const TIME = `CASE WHEN stamp LIKE '____-__-__ __:__:__' THEN TRY_CAST(stamp AS TIMESTAMP)
  WHEN regexp_matches(stamp, ':[0-9.]+ *[-+a-zA-Z]') THEN TRY_CAST(trim(stamp, '"') AS TIMESTAMPTZ) AT TIME ZONE 'UTC'
  ELSE TRY_CAST(trim(stamp, '"') AS TIMESTAMP) END`;

/** The series of the Numenta Anomaly Benchmark: a file for each, with a header and then a UTC time and a value. */
export const reader = seriesReader({
  options: {},
  open: async (_, { workspace }) => ({
    columns: [
      { name: "stream", type: STRING },
      { name: "time", type: TIMESTAMP },
      { name: "value", type: DOUBLE },
      { name: "arrival", type: BIGINT },
    ],
    // Parsing is quick, and keeping the rows would make memory grow with them.
    costly: false,
    async prepare(all) {
      const files = all.filter(({ location }) => !location.endsWith(".md"));
      const lines = await linesIn(files, { cells: ["stamp", "reading", "extra"], delimiter: ",", skip: 1 }, workspace);
      const select = (some: typeof files): string => {
        const refusal = malformed(
          some,
          "concat_ws(',', stamp, reading, extra)",
          "a time, a comma and a number, as in 2024-03-01 08:00:00,41.5",
        );
        return `SELECT ${ofFile(some.map(({ location }) => location.split("/").slice(-2).join("/")))},
            CASE WHEN isfinite(time) AND coalesce(extra, '') = '' THEN make_timestamptz(epoch_us(time)) ELSE ${refusal} END,
            CASE WHEN value NOT NULL OR reading = '' THEN value ELSE ${refusal} END, arrival, file_index
          FROM (SELECT *, ${TIME} AS time, ${VALUE} AS value FROM ${lines(some)})`;
      };
      return [{ files, select }];
    },
  }),
});
