job:
  inputs: []
  steps: [{ sequence: [{ name: one, sql: select 1 as id }] }]
  outputs: [{ name: one, dataset: out, format: parquet }]
