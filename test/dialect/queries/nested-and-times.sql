SET spark.sql.session.timeZone=America/Los_Angeles
select sum(a * (1 - b)), sum(a * b * b), avg(a * b), sum(a * b + c), sum(distinct a * b) from values (cast(9999999999999.99 as decimal(15,2)), cast(9999999.99 as decimal(15,2)), 9223372036854775807), (1.25, 0.05, 1), (null, 1, 2) v(a, b, c)
select st.x, count(*) from n group by st.x
select st.x, count(*) from n group by st
select id, x from n lateral view explode(arr) e as x
select id, e.* from n lateral view outer posexplode(mp) e
select id, explode_outer(arr) from n
select id, posexplode(arr) as (p,v), row_number() over (order by id) r from n
select explode(arr) a, explode(mp) from n
select * from n, lateral explode(arr) z(q)
select * from n left join lateral explode(arr) z(q) on q>1
select * from explode(array(1,2))
select inline(array(struct(1,'a'),null))
select st.*, arr[0], arr[5], arr[-1], mp['a'], mp.b, st.x, st['y'], n.st.y, (st).x, cast(st.x as string), cast(id as string), id::long, string(id), try_cast(id as string) from n
select * except (arr, st.y) from n
select array(1,null)<array(1,2), struct(1,null)<struct(1,2), max(arr), min(st), greatest(array(1,null),array(1,0)) from n
SELECT cast('x' as interval day)
select x, x+interval 1 day, x+interval 24 hours, x+interval 1 hour, x-interval 1 month, x+interval '1 01' day to hour, x-timestamp'2020-03-07 00:00:00', x+make_interval(0,1,0,1,1), date(x)+interval 3 hours from values (timestamp'2020-03-07 02:30:00'),(timestamp'2020-10-31 01:30:00'),(timestamp'2020-11-01 01:30:00'),(timestamp'2020-11-01 01:30:00-08:00'),(timestamp'2020-12-01 01:30:00') v(x)
select d+1, 1+d, d-1, d-date'2019-01-01', d+interval 1 month, d-interval 1 day, d+interval 1 hour, timestamp(d)-d, '2020-03-01'-d, timestamp(d)+interval 1 year, interval 1 day*id, interval 1 year/id, -interval 1 day, interval 1 day+interval 1 hour, '2020-01-01'+interval 1 day, d+null, d-null, interval 1 day * m, interval 5 day div interval 2 day, d>'2020-01-01', d='2020-01-01 10:00', d<timestamp'2020-01-02 00:00:01' from t
select id, (select count(*) from u where u.id=t.id), id in (select id from u), id not in (select id from u), not(id in (select id from u) or id=7), exists(select 1 from u where id=t.id and name<s) from t
select array(1,null)<array(1,2), struct(1,null)<struct(1,2), array(1)=array(1L), max(arr), min(st), greatest(array(1,null),array(1,0)) from n
select id from n order by arr desc
select x from values (array(1,null)),(array(1,0)),(array()),(null),(array(1)) v(x) order by x
select cast(array(1,null) as string), cast(map('a',array(1.5d)) as string), cast(named_struct('a',null,'b',date'2020-01-01') as string), cast(array('1','x') as array<int>), cast(map(1,2) as map<string,string>), cast(struct(1,'2') as struct<p:string,q:int>), cast(array() as string), cast(null as struct<a:int>), cast(x'ff41' as string)
select percentile(m, array(0.25, 0.5)), percentile_approx(id, array(0.5, 0.1)), sort_array(collect_set(id)), count(distinct struct(id, s)) from t
select explode(collect_list(id)) from u
select id, explode(array(count(*), 5)) from u group by id
select transform(array(1,2), x -> x + sum(id)), transform(collect_list(id), id -> id + 1) from u
select transform(arr, x -> x + id) a, count(*) from n group by transform(arr, x -> x + id)
select st.x, mp['a'], arr[0], count(*) from n group by st.x, mp['a'], arr[0]
select a.b, a[0].b, a.b[1] from (select array(named_struct('b',1),named_struct('b',2)) a)
select id, x, y from n lateral view explode(arr) a as x lateral view outer explode(array(x, x + 1)) b as y where x > 1
select id, (select sum(x) from (select explode(arr) x)) from n
select * from n lateral view explode(arr) z
select 1 lateral view explode(array(1,2)) z as a
select named_struct('a',1) union all select named_struct('b',2)
select distinct mp from n
select map(1,'a')[1L], map('1','a')[1], map(1.5,'a')[1.50], array(1,2)[null], array(1,2)[1L], map(1,'a')[1.5]
select map(1,'a')[1L], map(1.5,'a')[1.50], map(1,'a')[4294967297L], map(1,'a')[1.5]
select array(1,2)[1L], array(1,2)[2147483647], map(1L,'a')[1]
select extract(year from d), trim(both 'a' from s), trim(leading from s), trim(trailing 'b' from s), trim('a' from s), substring(s from 1 for 1), position('a' in s), overlay(s placing 'x' from 1 for 1), timestampadd(day, 1, d), dateadd(month, 1, d), timestampdiff(hour, d, date'2021-01-01'), datediff(day, d, d), s rlike 'a', s not regexp 'b', current_date is null, current_timestamp is null from t
select timestamp_ntz'2020-01-01' - date'2019-01-01', timestamp_ntz'2020-01-01' + interval 1 day, interval 1 day + timestamp'2020-01-01', timestamp'2020-01-01' - interval 1 hour, 2 * interval 1 day, date'2020-01-01' - interval 1 month, date'2020-01-01' - interval 1 hour, '2020-01-01' - interval 1 day, date'2020-01-01' + make_interval(0,1), date'2020-01-01' - make_interval(0,1), make_interval(1) * 2, date'2020-01-01' + '1'
select id a, a, cast(a as string), grouping__id from t group by cube(id)
select 1 + d, d + 1y, interval 1 day + '2020-01-01', m * interval 1 day from t
