job:
  inputs: []
  steps: [{ sequence: [{ name: text, sql: select '3' as id }] }]
  outputs: [{ name: text, dataset: "dataos://lake:t/replaced" }]
