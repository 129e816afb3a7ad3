job:
  inputs:
    - { name: csv, dataset: out/rows.csv, options: { inferSchema: true } }
    - { name: json, dataset: out/json, format: json, schemaString: "id int, text string, at timestamp, part string" }
    - { name: parquet, dataset: out/parquet, format: parquet }
    - { name: avro, dataset: out/avro, format: avro }
  steps:
    - sequence:
        - name: all
          sql: |
            select *, count(*) as formats
            from (table csv union all table json union all table parquet union all table avro) group by all
  outputs: [{ name: all, dataset: "dataos://lake:out/all" }]
