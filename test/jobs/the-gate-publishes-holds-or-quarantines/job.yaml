job:
  inputs: [{ name: orders, dataset: orders.csv, schemaString: "id int, total double, paid boolean" }]
  assertions:
    - { column: total, filter: paid, severity: warn, tests: [avg > 100] }
  outputs:
    - name: orders
      dataset: dataos://lake:shop/sound
      options: { saveMode: append }
      onFailure: { quarantine: "dataos://lake:shop/unsound" }
      assertions: [{ column: total, tests: [min >= 0, missing_count = 0] }]
    - name: orders
      dataset: dataos://lake:shop/unique
      options: { saveMode: append }
      onFailure: { branch: rejected }
      assertions: [{ column: id, rows: table, tests: [duplicate_count = 0] }]
