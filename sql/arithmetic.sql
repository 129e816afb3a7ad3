-- For integers, and a positive divisor.
CREATE MACRO firn_floor_divide(a, b) AS a // b - CAST(a % b < 0 AS INTEGER);

-- For integers. Null where b is 0.
CREATE MACRO firn_divide_half_up(a, b) AS (abs(a) + abs(b) // 2) // b * sign(a);

CREATE MACRO firn_interval_months(i) AS year(i) * 12 + month(i);
