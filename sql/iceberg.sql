-- The greatest multiple of width that is not above value. DuckDB's % rounds towards zero.
CREATE MACRO firn_iceberg_floor(value, width) AS
  value - (CASE WHEN value % width < 0 THEN value % width + width ELSE value % width END);

-- Murmur3 (x86, 32 bits, seed 0) of a long's eight bytes. Each 32-bit word is held in a UBIGINT, where no product
-- overflows. A macro repeats its argument at each mention, so rotation multiplies instead of mentioning it twice.
CREATE MACRO firn_iceberg_times(word, factor) AS (word * factor::UBIGINT) & 4294967295::UBIGINT;
CREATE MACRO firn_iceberg_rotate(word, bits) AS
  ((word * 4294967297::UBIGINT) >> (32 - bits)::UBIGINT) & 4294967295::UBIGINT;
CREATE MACRO firn_iceberg_scramble(word) AS
  firn_iceberg_times(firn_iceberg_rotate(firn_iceberg_times((word & 4294967295)::UBIGINT, 3432918353), 15), 461845907);
CREATE MACRO firn_iceberg_mix(hash, word) AS
  (firn_iceberg_rotate(xor(hash, firn_iceberg_scramble(word)), 13) * 5::UBIGINT + 3864292196::UBIGINT)
    & 4294967295::UBIGINT;
CREATE MACRO firn_iceberg_fold(word, bits) AS xor(word, word >> bits::UBIGINT);
CREATE MACRO firn_iceberg_hash_long(value) AS list_transform(
  [xor(firn_iceberg_mix(firn_iceberg_mix(0::UBIGINT, value), value >> 32), 8::UBIGINT)],
  lambda mixed: firn_iceberg_fold(
    firn_iceberg_times(firn_iceberg_fold(firn_iceberg_times(firn_iceberg_fold(mixed, 16), 2246822507), 13), 3266489909),
    16
  )
)[1];

-- A decimal's unscaled value in big-endian two's complement, without the leading bytes that only repeat its sign.
CREATE MACRO firn_iceberg_decimal_bytes(value) AS unhex(regexp_replace(
  lpad(hex(replace(value::VARCHAR, '.', '')::HUGEINT), 32, '0'),
  '^(?:00)*([0-7])|^(?:FF)*([89A-F])',
  '\1\2'
));
