-- Null for a date that does not exist.
CREATE MACRO firn_make_date(y, m, d) AS CASE
  WHEN m BETWEEN 1 AND 12 AND d BETWEEN 1 AND 31 AND d <= CASE
    WHEN m = 2 THEN 28 + CAST(y % 4 = 0 AND (y % 100 <> 0 OR y % 400 = 0) AS INTEGER)
    WHEN m IN (4, 6, 9, 11) THEN 30
    ELSE 31
  END THEN make_date(y, m, d)
END;

-- Microseconds since midnight, or null. Exactly 60 seconds are allowed, for a leap second.
CREATE MACRO firn_clock_micros(h, m, micros) AS CASE
  WHEN h BETWEEN 0 AND 23 AND m BETWEEN 0 AND 59 AND micros BETWEEN 0 AND 60000000
    THEN CAST(h * 60 + m AS BIGINT) * 60000000 + CAST(micros AS BIGINT)
END;

-- Orders dates, and gives every month 32 days.
CREATE MACRO firn_month_place(d) AS (year(d) * 12 + month(d)) * 32 + day(d);

-- Between two wall clocks. As in Java, a day that is not complete is left out before the months are counted.
CREATE MACRO firn_whole_months(a, b) AS
  (firn_month_place(CAST(a AS DATE) + CAST((epoch_us(b) - epoch_us(a)) // 86400000000 AS INTEGER)) - firn_month_place(a)) // 32;

-- The part of a calendar interval that is neither months nor days.
CREATE MACRO firn_interval_micros(i) AS hour(i) * 3600000000 + minute(i) * 60000000 + microsecond(i);

-- In microseconds, of a text that ends in Z or in an offset such as +05:30.
CREATE MACRO firn_final_offset(s) AS CASE
  WHEN ends_with(s, 'Z') THEN 0
  ELSE (CAST(s[-5:-4] AS BIGINT) * 60 + CAST(s[-2:] AS BIGINT)) * CASE s[-6] WHEN '-' THEN -60000000 ELSE 60000000 END
END;

-- How many months can be added to the wall clock a without passing the later b.
CREATE MACRO firn_months_reached(a, b) AS
  date_diff('month', a, b) - CAST(a + to_months(CAST(date_diff('month', a, b) AS INTEGER)) > b AS INTEGER);
