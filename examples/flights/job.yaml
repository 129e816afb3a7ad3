# Three million US flights of 2001 (Bureau of Transportation Statistics) and their airports,
# both as packaged by vega-datasets, become a table of daily figures for each airport.
version: v1
name: flights
type: workflow
workflow:
  dag:
    - name: airport-days
      spec:
        stack: flare:7.0
        stackSpec:
          job:
            inputs:
              - name: flights
                dataset: ../../node_modules/vega-datasets/data/flights-3m.parquet
              - name: airports
                dataset: ../../node_modules/vega-datasets/data/airports.csv

            steps:
              - sequence:
                  - name: airport_days
                    sql: |
                      select cast(f.date as date) as day, f.origin as airport, a.city, a.state,
                             count(*) as flights,
                             count_if(f.delay > 15) as late_flights,
                             sum(f.delay) as delay_minutes,
                             sum(f.distance) as miles
                      from flights f
                      left join airports a on a.iata = f.origin
                      group by 1, 2, 3, 4

            outputs:
              - name: airport_days
                dataset: dataos://demo:travel/airport_days?acl=rw
                format: iceberg
                description: Departures and delays for each airport and day.
                options:
                  saveMode: overwrite
                  sort:
                    mode: partition
                    columns: [{ name: airport }, { name: day }]
                  iceberg:
                    partitionSpec:
                      - { type: month, column: day }
                assertions:
                  - column: airport
                    validFormat: { regex: "^[A-Z]{3}$" }
                    tests: [invalid_count = 0, distinct_count > 200]
                  - column: city
                    tests: [missing_percentage < 1]
                  - column: flights
                    tests: [min > 0, sum = 3000000]
                  - sql: select count(*) as impossible from source where late_flights > flights
                    tests: [impossible = 0]
