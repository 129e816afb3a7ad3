select "a" 'b', 'it''s', 'a\tb\u00e9\%', r'\n', `id` `x``y`, x'4a', 1e2, 1.e-2, .5, 1L, 1s, 1y, 1.5f, 1.5bd, 10000000000, 100000000000000000000, -2147483648, 0.00, 0.0000001 from u where id=1
select 1 as order, 2 limit, 3 year, 4 left
select s like 'a%', s not like '_', s ilike 'A', s like any ('a','b'), s not like all ('a','b'), s like 'a!%' escape '!', s like s, id between 1 and 2, id not in (1,2), id is distinct from 1, id<=>null, (id>1) is true, (id>1) is not false, (id>1) is unknown, id<>1, id!=2, id==1, not id>1, !(id>1), id>1 and id<3 and m>1, id>1 or id<3 or m>1 or m<1 or m=2 from t
select case id when 1 then 'a' when 2 then 5 end, case when id>1 then m else id end, if(id>1,1,2.5), nvl(id,0), ifnull(s,1), nvl2(id,1,'x'), nullif(id,2), nanvl(m,1), greatest(id,m,2), least(s,'b'), zeroifnull(m), nullifzero(id), isnan(m), -id, +id, ~id, id&1, id|2L, id^3, mod(id,2), negative(m), id div 2, m div 2, m%3, equal_null(id,1) from t
select interval 1 year 2 months, interval '1' day, interval '1-2' year to month, interval -'1 2:3:4.5' day to second, interval 1 week 3 hours, interval '2 days 1 minute', interval 1.5 seconds, interval '10:11' hour to minute, interval 5 milliseconds, interval '-3' month, interval 100 minutes, interval '1 month'
select 1 + 2 * 3 - 4 / 2, 2 - -1, - - 1, 1 | 2 & 3, 5 % 3 * 2, not true = false, 1 < 2 = true, 'a' || 'b' || 1, 1 << 2 + 1, 7 div 2 * 2
select 1.0 * id, m * 1.5, m / 3, id / m, m - 100, m + 1L, 1y + m, m % 2, m / 0.0, -m, 1e0 * m, m * (1 + 1), m * -2, m * cast(2 as int), m * 2L from t
select 'a\\b' like 'a\\\\b', 'a%' like 'a\\%', 'é' like '_', 'a\nb' like 'a_b', 'É' ilike 'é', 'a' like null, 1 like '1', '' like '%', 'a_' like 'a#_' escape '#', 'a\\' like 'a\\' escape '#'
select 'a' like 'a\\b'
select 'a' < 'B', 'é' > 'z', '😀' > '\uFFFD', x'80' > x'7f', 'a ' = 'a', true > false, 'a' = x'61'
select date '2020-1-2', timestamp '2020-01-02', timestamp_ntz '2020-01-02 03:04:05.6', timestamp '2020-01-02 03:04:05+01:00', date 'epoch', cast('epoch' as timestamp), timestamp_ntz '2020-01-01' = date '2020-01-01', coalesce(date '2020-01-01', timestamp_ntz '2020-01-01')
select date '2020-02-30'
select interval 1 day > interval 23 hours, interval 1 year = interval 12 months, coalesce(interval 1 day, interval 1 second), interval '1' hour * 1.5, interval 1 month * 0.5, interval 1 second / 3, date '2020-01-31' + interval 1 month, interval 2 days + date '2020-01-01', interval 1 day - null
select interval 1 day / 0
select interval 1 year 1 day
select try_add(interval 1 year, interval 2 months), try_divide(interval 1 day, 0), try_add(date '2020-01-01', 1), try_multiply(interval 2 months, 3)
select boolean('y'), tinyint(300), smallint('1'), int(1.9), bigint(true), float(0.1), double('x'), decimal(1.5), string(1.0e0), binary('a'), date('2020-01-01 10:00'), timestamp(0)
select greatest(1, null), least(null, null), greatest(1f, double('nan')), greatest(date '2020-01-01', timestamp '2020-01-01 01:00:00'), nullif(1, 1.0), nullif(null, 1), nvl(null, null), coalesce(1, 'a'), coalesce(date '2020-01-01', 'a'), if(null, 1, 2), nanvl(float('nan'), 1f), nanvl(null, 1), isnan('nan'), isnan(null)
select greatest(1, 'a')
select coalesce(true, 'a')
select if(1, 2, 3)
select coalesce(cast(1 as decimal(38,0)), 0.5), case when true then cast(1.25 as decimal(38,37)) else 100L end, cast(0.4 as decimal(38,37)) = cast(0 as decimal(38,0))
