job:
  inputs: []
  steps: [{ sequence: [{ name: first, sql: "select 1 as id, 'a' as tag, named_struct('x', 1, 'y', array(1)) as s" }] }]
  outputs:
    - { name: first, dataset: "dataos://lake:t/grown", options: { saveMode: errorIfExists } }
    - { name: first, dataset: "dataos://lake:t/replaced", options: { saveMode: ignore } }
