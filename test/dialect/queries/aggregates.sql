select var_samp(m), variance(id), std(m), stddev_pop(m), skewness(m), kurtosis(id), corr(id,m), covar_pop(id,m), covar_samp(id,m), regr_count(id,m), regr_avgx(id,m), regr_avgy(id,m), regr_sxx(id,m), regr_syy(id,m), regr_sxy(id,m), regr_slope(id,m), regr_intercept(id,m), regr_r2(id,m) from t
select id, var_samp(m), var_pop(m), skewness(m), kurtosis(m), corr(id,m), covar_samp(id,m), regr_slope(id,m), regr_r2(m,id), regr_sxx(id,m) from t group by id
select regr_r2(a,b), regr_r2(b,a), corr(a,b), regr_slope(a,b), regr_slope(b,a), var_pop(c), corr(a,c), skewness(c), sum(c), avg(c), max(c), min(c), median(c) from values (1,5,1d),(2,5,double('nan')),(4,5,double('inf')) v(a,b,c)
select median(m), percentile(id,0.3), percentile(m,0.3,id), percentile_cont(0.3) within group (order by m desc), percentile_disc(0.5) within group (order by m), percentile_disc(0.5) within group (order by m desc), percentile_approx(m,0.5), approx_percentile(d,0.25,100), approx_count_distinct(s), median(distinct id) from t
select collect_list(id), collect_set(id), sum(id), count(*), avg(m), max(s), bool_and(id>1), bit_xor(id), count_if(id>1), first(id), listagg(s), median(id) from t where id>100
select first(id), last(s), last(s,true), first(m) ignore nulls, any_value(id), first_value(id,true), last_value(m), max_by(s,id), min_by(s,m), count(distinct id, s), count(id,m), count(1), count(null), sum(distinct id), avg(distinct m), every(id>0), some(id>2), any(id>5), count(*) filter (where id>1), try_sum(id), try_avg(m), mean(id), sum('1'), sum(null), avg(null), count(distinct *), count(t.*) from t
select first(id), last(s), last(s,true), first(m) ignore nulls, any_value(id), first_value(id,true), last_value(m), max_by(s,id), min_by(s,m), count(distinct id, s), count(id,m), count(1), count(null), sum(distinct id), avg(distinct m), every(id>0), some(id>2), any(id>5), count(*) filter (where id>1), try_sum(id), try_avg(m), mean(id), sum('1'), sum(null), avg(null), count(distinct *) from t
select sum(x), try_sum(x), avg(x) from values (9223372036854775807),(1) v(x)
select sum(x), avg(x) from values (cast('99999999999999999999999999999999999999' as decimal(38,0))),(1) v(x)
select sum(x), avg(x), median(x), min(x) from values (interval 1 day),(interval 5 hours) v(x)
select sum(x), avg(x), median(x), max(x) from values (interval 1 month),(interval 2 month) v(x)
select avg(cast(m as decimal(38,18))), avg(cast(m as decimal(38,2))), avg(cast(m as decimal(30,25))), sum(cast(m as float)), avg(cast(id as decimal(9,0))), avg(cast(m/100 as decimal(38,37))) from t
select s, id, rank() over (order by id), dense_rank() over (order by id desc), percent_rank() over (order by id), cume_dist() over (order by id), ntile(2) over (order by id,s), lag(m) over (order by id,s), lead(m,2,0) over (order by id,s), lag(m,-1) over (order by id,s), lag(m) ignore nulls over (order by id,s), nth_value(m,2) over (order by id,s), nth_value(m,2) ignore nulls over (order by id,s) from t
select s, id, sum(id) over (order by id range between 1 preceding and 1 following), count(*) over (order by d range 30 preceding), sum(m) over (order by id,s rows between 1 preceding and current row), first(m) ignore nulls over (order by id,s rows between current row and unbounded following), last(m,true) over w, avg(m) over (partition by s), collect_list(id) over w, max(d) over (), count(id) over (order by cast(d as timestamp) range between interval 1 day preceding and current row), sum(id) over (order by m desc range between 2.5 preceding and -1 following) from t window w as (order by id,s)
select id, s, count(*), grouping(id), grouping_id(), grouping_id(id,s), grouping__id from t group by cube(id,s)
select id, s, sum(id) from t group by id, s with rollup having grouping(s)=1 order by grouping(id), id
select id, s, count(*) from t group by grouping sets ((id),(id),(s),(),())
select id, s, count(*) from t group by id, s grouping sets (id)
select id, s, d, count(*) from t group by id, rollup(s, d)
select id, count(*) from t where false group by rollup(id)
select id+1 as k, s, count(*) from t group by all order by all
select id+1 as k, count(*) from t group by k order by 1 desc
select id+1 as k, k*2 as j, count(*) c, c+1 from t group by 1
select (id+1)*2, count(*) from t group by id+1
select 1 a, 'x', count(*) from t group by 1,2
select 1 a, count(*) from t where false group by all
select id+1 as id from t group by id having id>2
select sum(id) as id from t group by s having id>1
select s, id from t group by s
select x, count(*) from values (0.0d),(-0.0d),(double('nan')),(double('nan')) v(x) group by x
select id, count(*) from t full join u using (id) group by id
select count(*) c from t where id is null or s is null having c > 1
select id, m, sum(m) over (partition by id) tot, m / tot ratio from t
select id, max(s) filter (where m > 6), count(distinct s) filter (where id > 1) from t group by id
select id % 2, upper(s), sum(id % 2), case when id % 2 = 0 then 'e' end from t group by id % 2, upper(s)
select cast(id as string), count(*) from t group by cast(id as string) order by cast(id as string)
select id + 1, grouping(id + 1), sum(id + 1) from t group by cube(id + 1)
select 'k' c, id, count(*) from t group by rollup(c, id)
select id, s, count(*) from t group by rollup(1, 2)
select id, s, count(*) from t group by grouping sets ((id, s), rollup(id)), d
select id, rank() over (partition by grouping(id) order by sum(m)) from t group by rollup(id)
select max_by(s, m), min_by(id, d), max(null), min(d), count(distinct null), bit_and(id), bit_or(bigint(id)), bool_or(null), sum(true) from t
select max_by(s, m), min_by(id, d), max(null), min(d), count(distinct null), bit_and(id), bit_or(bigint(id)), bool_or(null), avg(id), sum(tinyint(id)) from t
select sum(x), avg(x), min(x), max(x) from values (-0.0d) v(x)
select id, s, median(m) over (partition by id), stddev(id) over (order by id, s), max_by(s, m) over (), count_if(id > 1) over (), percentile_cont(0.5) within group (order by m) over (), mode(id) over (), listagg(s) over (order by id, s), skewness(m) over () is null from t
select sum(id) over (order by id rows between 2 following and 1 following) from t
select sum(sum(id)) from t
select row_number() over () from t
select id from t where rank() over (order by id) = 1
