SET spark.sql.ansi.enabled=true
SELECT id, id <> 2 AND 10 / (id - 2) > 1 a, id = 2 OR 10 / (id - 2) > 1 b, s = 'a' AND id <> 2 AND 1 / (id - 2) < 0 AND m > 0 c FROM t
SELECT id, size(arr) > 1 AND arr[1] = 2 a FROM n
SELECT id FROM t WHERE NOT (id <> 2 AND 10 / (id - 2) > 1)
SELECT sum(10 / (id - 2)) FILTER (WHERE id <> 2) a, count(*) b FROM t
SELECT id, id IS NOT NULL AND map(id, 1)[id] = 1 a FROM t
SELECT id = 2 AND 10 / (id - 2) > 1 FROM t
