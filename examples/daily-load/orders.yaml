# A daily load with a merge, a gate and compaction. In this folder:
#
#   firn run orders.yaml
#   cp tomorrow/* inbox/orders/ && firn run orders.yaml
#   firn sql "select * from lake.shop.orders"
#   firn schedule .
version: v1
name: daily-orders
type: workflow
workflow:
  schedule: { cron: "15 2 * * *", timezone: Europe/Paris, concurrencyPolicy: Forbid }
  dag:
    - name: load
      retry: { count: 2, strategy: OnError }
      spec:
        stack: flare:7.0
        stackSpec:
          job:
            inputs:
              - name: changes
                dataset: dataos://inbox:none/orders
                format: csv
                schemaString: order_id bigint, status string, amount decimal(10,2), updated_at timestamp
                incremental: { by: files }
            steps:
              - sequence:
                  - name: orders
                    sql: |
                      select * except (age) from (
                        select *, row_number() over (partition by order_id order by updated_at desc) as age
                        from changes
                      ) where age = 1
            outputs:
              - name: orders
                dataset: dataos://lake:shop/orders
                options:
                  iceberg:
                    merge:
                      onClause: old.order_id = new.order_id
                      whenClause: >-
                        matched and new.updated_at > old.updated_at then update set *
                        when not matched then insert *
                assertions:
                  - { column: amount, tests: [min > 0] }
                  - { column: status, validValues: [placed, shipped, cancelled] }
                  - { column: order_id, rows: table, tests: [missing_count = 0, duplicate_count = 0] }
                onFailure: { quarantine: "dataos://lake:shop/rejected_orders" }

    - name: tidy
      dependencies: [load]
      spec:
        stack: flare:7.0
        stackSpec:
          job:
            inputs: [{ name: orders, dataset: "dataos://lake:shop/orders" }]
            actions:
              - { name: rewrite_dataset, input: orders }
              - { name: expire_snapshots, input: orders, options: { retainLast: 7 } }
