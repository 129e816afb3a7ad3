-- Every second digit from the right counts as the sum of its double's digits.
CREATE MACRO firn_luhn_check(s) AS CASE
  WHEN regexp_matches(s, '^[0-9]+$') THEN list_sum(list_transform(string_split(reverse(s), ''), lambda digit, place:
    CAST(CASE WHEN place % 2 = 0 THEN translate(digit, '123456789', '246813579') ELSE digit END AS INTEGER))) % 10 = 0
  WHEN regexp_matches(s, '^\p{Nd}+$') THEN firn_fail('unsupported', 'luhn_check of digits other than 0 to 9 is not supported')
  WHEN s IS NOT NULL THEN false END;
