import { expressionCases, fails, queryCases } from "../support/sql-cases.js";

// What the differential test cannot ask: the clock, other settings, whole queries and refusals.

const LOS_ANGELES = "America/Los_Angeles";
const policy = (name) => ({ zone: LOS_ANGELES, conf: { "spark.sql.legacy.timeParserPolicy": name } });

expressionCases(
  "the clock, at midnight UTC on 1 January 2026",
  [
    ["now()", "2025-12-31 16:00:00", "timestamp"],
    ["current_date", "2025-12-31", "date"],
    ["localtimestamp()", "2025-12-31 16:00:00", "timestamp_ntz"],
    ["unix_timestamp()", 1767225600, "bigint"],
    ["date_format(current_timestamp, 'yyyyMMddHHmm')", "202512311600"],
  ],
  { zone: LOS_ANGELES },
);

expressionCases("whole months, as Spark 4.1 answered", [
  ["timestampdiff(MONTH, '2021-01-31', '2020-02-29 12:00:00')", -10],
  ["timestampdiff(MONTH, '2021-01-31 12:00:00', '2021-03-01')", 0],
]);

expressionCases("refusals", [
  ["date_format(now(), 'YYYY-MM')", fails("bad-pattern", /week-based letter Y/)],
  ["date_format(now(), 'ddd')", fails("bad-pattern", /cannot have ddd/)],
  ["date_format(now(), 'b')", fails("bad-pattern", /unknown letter b/)],
  [`date_format(now(), "'open")`, fails("bad-pattern", /stray/)],
  ["to_date('Mon', 'EEE')", fails("bad-pattern", /cannot be used for parsing/)],
  ["to_timestamp('2021 IST', 'yyyy z')", fails("unsupported", /IST/)],
  ["from_utc_timestamp(now(), 'Mars/Base')", fails("bad-argument", /not a time zone/)],
  ["date_add(current_date, 1L)", fails("type-mismatch", /must be an int/)],
  ["extract(era FROM now())", fails("type-mismatch", /no field "era"/)],
  ["timestamp_seconds(0.0000001)", fails("bad-argument", /finer than a microsecond/)],
]);

expressionCases(
  "a zone whose name Java and ICU spell differently",
  [["date_format(now(), 'z')", fails("unsupported")]],
  { zone: "Europe/Paris" },
);

expressionCases(
  "LEGACY patterns, as Spark 4.1 answered",
  [
    ["to_date('2020-1-2 junk', 'yyyy-MM-dd')", "2020-01-02"],
    ["to_date(' 2020- 1-2', 'yyyy-MM-dd')", "2020-01-02"],
    ["to_date('2020-02-30', 'yyyy-MM-dd')", null],
    ["to_date('20-01-02', 'yyyy-MM-dd')", "0020-01-02"],
    ["to_date('1/2/69', 'M/d/yy')", "1969-01-02"],
    ["to_date('1/2/30', 'M/d/yy')", "2030-01-02"],
    ["to_date('1/2/2021', 'M/d/yy')", "2021-01-02"],
    ["to_date('2020011', 'yyyyMMdd')", "2020-01-01"],
    ["to_date('1500-03-01', 'yyyy-MM-dd')", "1500-03-01"],
    ["to_date('1582-10-10', 'yyyy-MM-dd')", null],
    ["to_timestamp('2021-03-14 02:30', 'yyyy-MM-dd HH:mm')", null],
    ["to_timestamp('2021-01-01 10:00:00.5', 'yyyy-MM-dd HH:mm:ss.SSS')", "2021-01-01 10:00:00.005"],
    ["to_timestamp('2021-01-01 10:00:00.123456', 'yyyy-MM-dd HH:mm:ss.SSSSSS')", null],
    ["to_timestamp('20210101100000123', 'yyyyMMddHHmmssSSS')", "2021-01-01 10:00:00.123"],
    ["unix_timestamp('2021-01-01 10:00:00.123')", 1609524000],
    ["unix_timestamp('2021-11-07 01:30:00')", 1636277400],
    ["to_timestamp('Fri Jan 01 10:00:00 +0100 2021', 'EEE MMM dd HH:mm:ss Z yyyy')", "2021-01-01 01:00:00"],
    ["to_timestamp('Mon Jan 01 10:00:00 PST 2021', 'EEE MMM dd HH:mm:ss z yyyy')", null],
    ["to_timestamp('Thu Jul 01 10:00:00 EST 2021', 'EEE MMM dd HH:mm:ss z yyyy')", "2021-07-01 08:00:00"],
    ["to_timestamp('1 january 2021 3 pm', 'd MMM yyyy h a')", "2021-01-01 15:00:00"],
    ["to_timestamp('2021 13 AM', 'yyyy HH a')", null],
    [
      "date_format('2020-12-27 01:02:03.045678', 'YYYY-ww W u F S SSSS [y] MMMMM EEEEE ddd X Z G')",
      "2021-01 5 7 4 45 0045 [2020] December Sunday 027 -08 -0800 AD",
    ],
    ["date_format('2021-01-01', 'YY w W u')", "21 1 1 5"],
  ],
  policy("LEGACY"),
);

expressionCases(
  "the EXCEPTION policy",
  [
    ["to_date('2020-1-2', 'yyyy-MM-dd')", fails("bad-time", /rules of Spark 2/)],
    ["to_date('x', 'yyyy-MM-dd')", null],
  ],
  policy("EXCEPTION"),
);

const span = (start, end) => ({ start, end });

queryCases(
  "time windows",
  [
    [
      "SELECT window, count(*) n FROM old GROUP BY window(t, '1 day', '12 hours', '1 hour')",
      [
        [span("1969-12-30 17:00:00", "1969-12-31 17:00:00"), 1],
        [span("1969-12-30 05:00:00", "1969-12-31 05:00:00"), 1],
      ],
      "window: struct<start:timestamp,end:timestamp>, n: bigint",
    ],
    ["SELECT window(t, '1 hour').start, count(*) FROM old GROUP BY window(t, '1 hour')", [["1969-12-31 01:00:00", 1]]],
    ["SELECT window_time(window(t, '1 hour')) FROM old", [["1969-12-31 01:59:59.999999"]]],
    ["SELECT window(t, '1 month') FROM old", fails("type-mismatch", /weeks or shorter/)],
    ["SELECT window(t, '1 hour'), window(t, '2 hours') FROM old", fails("bad-sql", /only one/)],
  ],
  { zone: LOS_ANGELES, views: { old: "SELECT * FROM VALUES (timestamp '1969-12-31 01:30:00'), (NULL) AS v(t)" } },
);
