-- For integers, and a positive divisor.
CREATE MACRO firn_ceil_divide(a, b) AS a // b + CAST(a % b > 0 AS INTEGER);

-- For integers, and a positive even divisor.
CREATE MACRO firn_divide_half_even(a, b) AS
  a // b + CASE WHEN abs(a % b) + abs(a // b % 2) > b // 2 THEN sign(a) ELSE 0 END;

-- Spark rounds the digits that a double prints as. It prints as a tie exactly when it is the double nearest to that
-- tie, so comparing with that double decides. Null where the tie would have more digits than a double keeps.
CREATE MACRO firn_round_double(x, power, half_even) AS CASE
  WHEN abs(x) * power < 1e14 THEN firn_round_from(x, floor(abs(x) * power), power, half_even) END;

-- The last sum makes -0 into 0.
CREATE MACRO firn_round_from(x, below, power, half_even) AS sign(x) * (below + CAST(
  CASE WHEN half_even AND below % 2 = 0 THEN abs(x) > (below + 0.5e0) / power ELSE abs(x) >= (below + 0.5e0) / power END
  AS INTEGER)) / power + 0e0;

-- From 2^52 on doubles are whole, so adding it rounds to the nearest, and a tie to even.
CREATE MACRO firn_rint(x) AS CASE
  WHEN x <> 0 AND abs(x) < 4503599627370496e0 THEN sign(x) * (abs(x) + 4503599627370496e0 - 4503599627370496e0)
  ELSE x END;

CREATE MACRO firn_width_bucket(x, first, last, buckets) AS CASE
  WHEN buckets BETWEEN 1 AND 9223372036854775806 AND NOT isnan(x) AND isfinite(first) AND isfinite(last) AND first <> last
  THEN CASE
    WHEN CASE WHEN first < last THEN x < first ELSE x > first END THEN 0
    WHEN CASE WHEN first < last THEN x >= last ELSE x <= last END THEN buckets + 1
    ELSE firn_java_long(buckets * abs(x - first) / abs(last - first)) + 1 END
  END;

-- For a double that is not negative, but may have overflowed.
CREATE MACRO firn_java_long(x) AS
  CASE WHEN isnan(x) THEN 0 ELSE coalesce(TRY_CAST(trunc(x) AS BIGINT), 9223372036854775807) END;
