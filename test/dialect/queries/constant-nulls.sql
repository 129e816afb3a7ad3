SELECT concat(s, NULL) a, s || string(NULL) b, concat(s, nullif('a', 'a')) c, struct(s x, id AS y) d FROM t
SELECT concat(arr, CAST(NULL AS array<int>)) a, map_keys(CAST(NULL AS map<string, int>)) b, CAST(NULL AS array<date>)[id] c, slice(arr, NULL, 1) d, reverse(CAST(NULL AS array<string>)) e FROM n
SELECT CAST(NULL AS struct<a: string>).a a, mp[string(NULL)] b, array(st)[int(NULL)] c, transform(CAST(NULL AS array<string>), x -> x) d FROM n
