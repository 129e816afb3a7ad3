SET spark.sql.ansi.enabled=true
select 2147483647 + id from t
select 9223372036854775807 * id from t
select id / (id - 1) from t
select m % (id - 1) from t
select id div 0 from t
select null / 0, try_divide(id, 0), try_add(2147483647, id), try_multiply(m, 2), try_mod(id, 0), try_subtract(-2147483647, id), case when id > 1 then 1 / (id - 1) end, if(id = 1, 0, 10 div (id - 1)), coalesce(1, 1 / (id - 1)) from t
select -x from values (-2147483648) v(x)
select x div -1 from values (-9223372036854775808) v(x)
select cast(s as int) from t
select cast('1.5' as int)
select cast(m * 100 as tinyint) from t
select cast(m as decimal(2,1)) from t
select cast(s as date) from t
select cast(s as boolean) from t
select cast(1e20 as bigint)
select cast(double('nan') as int)
select cast(double('nan') as decimal(5,2)), cast(' 1 ' as int), cast(0.0000001 as string), cast(1.9 as int), cast('1e2' as double)
select cast(d as int) from t
select id + '1', m + '1.5', id = '1', id in ('1', 2), coalesce(id, '7'), if(id > 1, 1f, 1), d > '2020-01-15', id / '2', 1f + id from t
select id = '1.5' from t
select '1' + '2'
select true = 1
select 1 union all select '2'
select sum(x) from values (9223372036854775807), (1) v(x)
select x * x from values (cast(1e30 as decimal(38,0))) v(x)
select x + x from values (cast(9e37 as decimal(38,0))) v(x)
select id from t where id > 1 and 10 / (id - 1) > 6
