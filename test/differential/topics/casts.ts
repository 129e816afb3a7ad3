import { fragments, strings } from "../pools.js";

const NUMBERS = ["tinyint", "smallint", "int", "bigint", "float", "double", "decimal(5,1)", "decimal(38,18)"];
const DATETIMES = ["date", "timestamp", "timestamp_ntz"];

export default {
  zoned: true,
  pools: {
    number_type: fragments(...NUMBERS),
    datetime_type: fragments(...DATETIMES),
    truth: strings("true", "T", " yes ", "y", "1", "FALSE", "f", "no", "0", "on", "", "2"),
    time_text: strings(
      ...[
        "2021",
        "2021-3",
        "2021-03-14",
        "2021-3-4 1:2:3",
        "2021-03-14 02:30:00",
        "2021-11-07 01:30:00",
        " 2021-01-01 ",
      ],
      ...["2021-01-01T10:00:00Z", "2021-01-01 10:00:00+05:30", "2021-01-01 10:00:00.1234567", "2021-01-01 10", ""],
      ...["2021-07-01 10:00:00 Europe/Paris", "2021-02-30", "2021-01-01 24:00:00", "2021-01-01x", "2021-01-01T", "abc"],
      ...["20210101", "01/02/2021", "0001-01-01", "+12345-01-01", "2021-01-01 junk", "1582-10-10"],
    ),
  },
  templates: [
    ...NUMBERS.map((type) => `CAST({numeric|boolean} AS ${type})`),
    "CAST({number_text} AS {number_type})",
    "TRY_CAST({number_text} AS {number_type})",
    "TRY_CAST({numeric} AS {number_type})",
    "CAST({numeric|boolean|date|timestamp|timestamp_ntz|months|duration|ints|strings|map|struct} AS string)",
    "CAST({numeric|truth} AS boolean)",
    "CAST({string|integral} AS binary)",
    "CAST(CAST({string} AS binary) AS string)",
    ...DATETIMES.flatMap((type) => [`CAST({time_text} AS ${type})`, `CAST({${type}} AS {datetime_type})`]),
    "CAST({int|decimal} AS timestamp)",
    "CAST({timestamp} AS {number_type})",
    "CAST({months|duration} AS bigint)",
    "CAST({duration} AS interval hour)",
    "CAST({ints} AS array<string>)",
    "CAST({strings} AS array<int>)",
    "CAST({map} AS map<string,double>)",
    "CAST({struct} AS struct<x:string,y:string>)",
  ],
};
