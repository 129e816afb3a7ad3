job:
  inputs: []
  steps: [{ sequence: [{ name: again, sql: select 3 as id }] }]
  outputs: [{ name: again, dataset: "dataos://lake:t/replaced", options: { saveMode: errorIfExists } }]
