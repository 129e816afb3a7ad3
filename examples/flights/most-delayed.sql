select airport, city, sum(flights) as flights,
       round(100 * sum(late_flights) / sum(flights), 1) as percent_late
from demo.travel.airport_days
where day >= '2001-06-01' and day < '2001-07-01'
group by airport, city
having sum(flights) > 5000
order by percent_late desc
limit 5
