# Run it:           firn run jobs/orders.yaml
# See the result:   firn sql "select * from lake.shop.sales"
name: orders
job:
  inputs:
    - name: orders
      dataset: dataos://inbox:none/orders.csv
      schemaString: >-
        order_id bigint, ordered_at timestamp, product string,
        quantity int, unit_price decimal(10,2), status string

  steps:
    - sequence:
        - name: sales
          sql: |
            select order_id, ordered_at, product, quantity * unit_price as revenue
            from orders
            where status <> 'cancelled'

  outputs:
    - name: sales
      dataset: dataos://lake:shop/sales
      format: iceberg
      options:
        saveMode: overwrite
        iceberg:
          partitionSpec:
            - { type: month, column: ordered_at }
      # If one of these fails, nothing is published and firn exits with 3.
      assertions:
        - column: order_id
          tests: [missing_count = 0, duplicate_count = 0]
        - column: revenue
          tests: [min > 0]
