job:
  inputs: []
  steps:
    - sequence:
        - name: rows
          sql: |
            select * from values
              (1, ' a,"b" ', timestamp '2031-05-08 10:00:00.123456', 'x'), (2, null, null, 'y/z') as t(id, text, at, part)
  outputs:
    - { name: rows, dataset: out/rows.csv, options: { sort: { columns: [{ name: id }] } } }
    - { name: rows, dataset: out/json, format: json, options: { compressionType: gzip } }
    - { name: rows, dataset: out/parquet, format: parquet, options: { partitionBy: [part] } }
    - { name: rows, dataset: out/avro, format: avro }
