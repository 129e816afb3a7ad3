job:
  inputs: [{ name: raw, dataset: raw.csv }]
  steps:
    - sequence:
        - name: tidy
          sql: select *, date_format(now(), 'yyyyMMddHHmm') as loaded from raw where (`Pet Name` is not null)
          functions:
            - { name: cleanse_column_names }
            - { name: set_type, columns: { net__kg_: int } }
            - { name: any_date, column: seen, asColumn: seen }
            - { name: split_email, column: keeper }
            - { name: drop, columns: [keeper, absent] }
        - name: wide
          sql: select * from tidy
          functions:
            - { name: pivot, groupBy: [keeper_domain], column: pet_name, aggregateExpression: sum(net__kg_) as net__kg_ }
  outputs:
    - { name: tidy, dataset: "dataos://lake:zoo/tidy" }
    - { name: wide, dataset: "dataos://lake:zoo/wide" }
