job:
  inputs: []
  steps: [{ sequence: [{ name: half, sql: select 2.5 as id }] }]
  outputs:
    - { name: half, dataset: "dataos://lake:t/grown", options: { saveMode: ignore } }
    - { name: half, dataset: "dataos://lake:t/replaced", options: { saveMode: append } }
