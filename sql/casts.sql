-- Casts as Spark does them. Each takes the usual spellings natively, and leaves the rest to a firn_read_… function.

CREATE MACRO firn_trim_controls(s) AS regexp_replace(s, '^[\x00-\x20\x7f]+|[\x00-\x20\x7f]+$', '', 'g');

-- These three give text that DuckDB's own cast reads rightly, or null.
CREATE MACRO firn_integer_digits(s, allow_fraction) AS CASE
  WHEN regexp_full_match(s, '-?\d+') THEN s
  WHEN regexp_full_match(firn_trim_controls(s), '[+-]?\d+') THEN firn_trim_controls(s)
  WHEN allow_fraction AND regexp_full_match(firn_trim_controls(s), '[+-]?\d*\.\d*')
    THEN regexp_replace(firn_trim_controls(s), '([+-]?)(\d*)\..*', '\10\2')
END;

CREATE MACRO firn_floating_digits(s) AS CASE
  WHEN regexp_full_match(s, '-?\d{1,30}(\.\d+)?') THEN s
  WHEN regexp_matches(s, '[\dnN]') THEN firn_read_floating(s)
END;

CREATE MACRO firn_decimal_digits(s, scale) AS CASE
  WHEN regexp_full_match(s, '-?\d+(\.\d{1,30})?') THEN s
  WHEN regexp_matches(s, '\p{Nd}') THEN firn_read_decimal(s, scale)
END;

CREATE MACRO firn_text_to_boolean(s) AS CASE
  WHEN regexp_full_match(s, '[\x00-\x20\x7f]*(?i:t|true|y|yes|1)[\x00-\x20\x7f]*') THEN true
  WHEN regexp_full_match(s, '[\x00-\x20\x7f]*(?i:f|false|n|no|0)[\x00-\x20\x7f]*') THEN false
END;

CREATE MACRO firn_text_to_date(s) AS CASE
  WHEN regexp_matches(s, '^[1-9]\d{3}-\d\d-\d\d($|[ T])') THEN TRY_CAST(left(s, 10) AS DATE)
  WHEN regexp_matches(s, '\d{4}') THEN firn_read_date(s)
END;

CREATE MACRO firn_plain_wall_clock(s) AS CASE
  WHEN regexp_full_match(s, '[1-9]\d{3}-\d\d-\d\d([ T]([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,9})?)?')
    THEN TRY_CAST(s AS TIMESTAMP)
END;

CREATE MACRO firn_zoned_timestamp(s) AS CASE
  WHEN regexp_full_match(s, '[1-9]\d{3}-\d\d-\d\d[ T]([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,9})?(Z|[+-](0\d|1[0-7])(:[0-5]\d)?)')
    THEN TRY_CAST(s AS TIMESTAMPTZ)
END;

CREATE MACRO firn_timestamp_from(micros) AS make_timestamptz(CAST(micros AS BIGINT));

-- s is DuckDB's text for a positive number, whose digits are the shortest, as Java's are.
CREATE MACRO firn_scientific(s) AS
  regexp_replace(rpad(trim(replace(split_part(s, 'e', 1), '.', ''), '0'), 17, '0'), '^(\d)(\d+?)0*$', '\1.\2') || 'E' || CASE
    WHEN contains(s, 'e') THEN CAST(split_part(s, 'e', 2) AS INTEGER)
    WHEN starts_with(s, '0') THEN length(ltrim(s, '0.')) - length(s) + 1
    ELSE strpos(s, '.') - 2
  END;

CREATE MACRO firn_floating_text(x) AS CASE
  WHEN (abs(x) >= 0.001 AND abs(x) < 10000000) OR x = 0 THEN CAST(x AS VARCHAR)
  WHEN isnan(x) THEN 'NaN'
  WHEN abs(x) < 1e-36 THEN firn_tiny_floating_text(x, typeof(x))
  ELSE CASE WHEN x < 0 THEN '-' ELSE '' END
    || CASE WHEN isinf(x) THEN 'Infinity' WHEN abs(x) = 5e-324 THEN '4.9E-324'
      ELSE firn_scientific(CAST(abs(x) AS VARCHAR)) END
END;

-- s is the plain text of a decimal below 0.000001.
CREATE MACRO firn_tiny_decimal_text(s, scale) AS
  regexp_replace(regexp_replace(s, '0\.0*(\d)', '\1.'), '\.$', '') || 'E' || (greatest(length(ltrim(s, '-0.')), 1) - 1 - scale);

CREATE MACRO firn_date_text(d) AS CASE
  WHEN d BETWEEN DATE '0001-01-01' AND DATE '9999-12-31' THEN CAST(d AS VARCHAR)
  ELSE printf('%s%04d-%02d-%02d', CASE WHEN year(d) < 0 THEN '-' WHEN year(d) > 0 THEN '+' ELSE '' END, abs(year(d)), month(d), day(d))
END;

CREATE MACRO firn_wall_clock_text(t) AS firn_date_text(CAST(t AS DATE)) || ' ' || CAST(CAST(t AS TIME) AS VARCHAR);
