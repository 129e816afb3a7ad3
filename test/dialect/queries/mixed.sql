select (select max(int(s)) from t) + (select max(int(string(id))) from t) + (select min(id) from u) x
select id, transform(arr, x -> x + (select max(id) from u)) y from n
select cast(cast((select max(m) from t) as double) as string) x, date((select max(string(d)) from t)) y
select t.id from t join u on int(string(double(t.id))) = u.id
select id, (select max(u.id) from u where string(double(u.id)) = string(double(t.id)) and date(string(t.d)) > '2000') x from t
select * from t where id = (select max(id) from t z where z.id < 3) and s in (select s from t group by s having count(*) > 0) order by s
select st.x + 1 a, count(*) from n group by st.x + 1 having st.x + 1 > 2
select s, max(struct(m, id)).id x, max(struct(m, id)).* from t group by s
select s, max(struct(m, id)).id x from t group by s
select id, lag(arr) over (order by id), first(mp) over (order by id), max_by(st, id) over () from n
select id from t union select id from u union all select 1.5 except select 2 order by id
select * from t a join t b using (id, s) order by s, id
select s, count(*) from t group by s order by count(*) desc, s nulls last limit 2
select if(id > 1, raise_error('x'), 1) from t where id = 1
select cast(id as string) id from t order by t.id desc
select * from (select id, s from t order by id desc limit 3) order by s
with x as (select rand() r) select a.r = b.r from x a, x b
select count(*) from t where d between '2020-01-01' and '2020-01-31 10:00' or d in ('2021-03-04')
select d in ('2020-1-1'), d = '2020-1-1', timestamp(d) in ('2020-01-01'), m in ('10.5'), id in (1.0, 2e0), d in (timestamp '2020-01-01') from t
select window.start, window.end, count(*) from t group by window(d, '7 days', '5 days', '-1 hour') order by start
select window(timestamp_ntz '1960-01-01 00:07:00', '5 minutes'), id from t
select s, window(d, '1 week') w, sum(id) from t group by s, window(d, '1 week')
select window(d, '1 month') from t
select posexplode(collection => arr), id from n
select * from inline_outer(input => array(struct(1, 'a')))
select id from t sort by id desc
select id, count(*) from t group by id having id in (select id from u) and not exists (select 1 from u where u.id = t.id + 1)
select id, sum(case when id in (select id from u) then 1 else 0 end) from t group by id
select a.id, (select count(*) from (select * from u where u.id = a.id union all select * from u) z) c from t a
select * from t where id > all (select id from u)
select distinct s, count(*) over () from t
select lag(id, 1, 'x') over (order by s, id), lead(m, 1, 100.555) over (order by s, id), lag(id, 0) over (order by s, id) from t
select id, x from t lateral view stack(2, id, id + 1) z as x where id = 1
select t.id from t order by t.id + id desc, s
select 5 in (select id from u where false), null in (select id from u where false), null not in (select id from u where false)
select max(id) from t order by count(*)
select u.id, name from t left anti join u on t.id = u.id
select id, count(*) from t group by 1 having count(1) > 1 or max(s) = 'a' order by 2 desc, 1
select cast(m as decimal(3,1)), cast(m as int), cast(-m as string), cast(m * 1000000 as decimal(5,0)), round(m / 3, 2), sum(m) over () from t
select 0.1 + 0.2, 1e0 / 3, 10 / 4, 1.0 / 3, 100000000000000000000 / 3, 12345678901234567890.123 * 98765432109876543210.456, 1 / 0, 5 % -3, -5 % 3, -5 div 2, 5.5 % 2
