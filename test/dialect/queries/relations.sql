select 1 from t having true
select distinct id from t order by id desc nulls first
select s from t order by id desc, m limit 3 offset 1
select id as s, s as id from t order by s, id
select -id as id from t order by -id
(select id from t order by id limit 2) union (select id from u) order by 1
select id from t intersect select id from u
select id from t except all select id from u
select id from t intersect all select id from t minus select 3
select 1 union all select 1.5 union all select 'a'
select 1 a union select 2L union all select null order by a
select date'2020-01-01' union select timestamp'2020-01-01 01:00:00'
select * from t left semi join u using (id)
select * from t anti join u on t.id=u.id
select * from t natural join u
select u.*, t.id, id from t right join u using (id)
select t.*, u.id, id from t full outer join u using (id)
select * from t, u join n on t.id=n.id where u.id=1
select * from t join (u left join n on u.id=n.id) on t.id=u.id
select id from t, u
select * from (t join u using (id)) z where z.name='x'
select t.id, l.* from t, lateral (select name from u where u.id=t.id) l
select t.id, l.* from t left join lateral (select max(name) x, count(*) c from u where u.id=t.id) l on true
select id, (select count(*) from u where u.id=t.id) c, (select 1), id in (select id from u) i, id not in (select id from u where id is not null) j, exists(select 1 from u where id=t.id) e from t
select * from t where (id,s) in (select id,'a' from u)
select * from t where (id,s) not in (select id,'a' from u where id is not null)
select * from t where (id,s) in ((1,'a'),(2,'c'))
select (select id from u)
select stack(2,1,'a',2), id from u where id=1
select * from range(1,10,4)
select * from (select id,s,m from t) pivot (sum(m) for s in ('a','b' as bb,null))
select * from (select id,s,m from t) pivot (sum(m) tot, count(*) for s in ('a','b'))
select * from (select id,s,m from t) pivot (max(s) as x, count(m) c for id in (1,2))
select * from t pivot (count(m) for (id,s) in ((1,'a'),(2,'b') z))
select * from (select id,m,s from t) unpivot (v for k in (id, m as mm))
select * from (select id,m,s,s s2 from t) unpivot include nulls ((v,w) for k in ((id,s), (m,s2))) z
with recursive r(n) as (select 1 union all select n+1 from r where n<5) select * from r
with recursive r(n) as (select 1 union all select n+1 from r where n<100) select count(*) from r
with recursive r(n) as (select 1 union all select n+1 from r where n<99) select count(*) from r
with recursive r(n) as (select 1 union all select n+1 from r where n<101) select count(*) from r
with t as (select 5 id), z as (with t as (select * from t) select * from t) select * from z, (with q as (select 1) select * from q)
select /*+ REPARTITION(3) */ id from t distribute by id
values (1,'a'),(2.5,null)
select * from values 1,2 as v(a)
table u
from u select name
select distinct, table, column, order, timestamp, date, select, end, from from values (1,2,3,4,5,6,7,8,9) v(distinct, table, column, order, timestamp, date, select, end, from)
select distinct x from values (-0.0d) v(x)
select * from t tablesample (2 rows)
select t.id, u.id from t left join u on t.id = u.id and exists (select 1 from t z where z.id = u.id + 1)
select id, (select sum(cast(cast(cast(u.id + t.id as string) as double) as string)) from u where u.id <= t.id) x from t
select id, nullif((select max(id) from u where u.id < t.id), 1) x, (select max(id) from u) / 2 y from t
select id, sum(m) / (select max(id) from u) x from t group by id having sum(m) > (select min(id) from u where u.id = t.id)
select (select max(id) from u) x, count(*) from t group by 1
select id from t where m > (select avg(m) from t z where z.s = t.s)
select id, (select name from u where u.id >= t.id order by id limit 1) x from t
select * from (select id, count(*) c from t group by id) a join (select id from u) b using (id) join u using (id)
select * from t full join u using (id) full join (select 7L id) w using (id)
select * from t natural left join (select 1 z)
select ID, T.S, (id), t.m + 0 from t
select a.id, b.id from t a, t b where a.id = b.id + 2 order by a.id, b.id
select id from t order by 1.5, 'a', id limit all
select id from t order by id limit 1 + 1
select id from t limit -1
select id from t union all select id from u order by id desc limit 3
select 1 x union select 1 union all select 1
select 1 x union all select 1 intersect select 1
((select 1 x)) union ((select 2) limit 1)
select * from ((select 1 a) union all (select 2)) z
select * from ((select 1 a) x join (select 1 b) y on a = b)
select * from (values (1, 2)) as v(a, b), values (3) w
select * from values (1), ('a')
select * from values (1, null), (null, null)
select * from (select 1 a, 2 a)
select a from (select 1 a, 2 a)
select * from (select id, id from u where id = 1) z(p, q)
with c(a, b) as (select id, name from u) select c.a, b from c where a = 1
with recursive e(a, b) as (values (1, 2), (2, 3), (3, 4)), p as (select a, b, 1 n from e union all select p.a, e.b, n + 1 from p join e on p.b = e.a) select * from p
select x, x in (1, null), x not in (2, null), x between null and 0, x > 0 and null, x > 5 or null from values (1), (2) v(x)
