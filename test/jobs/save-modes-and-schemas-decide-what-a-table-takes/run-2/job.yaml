job:
  inputs: []
  steps:
    - sequence:
        - { name: wider, sql: "select named_struct('Y', array(2.0)) as s, 5000000000 as ID, true as extra" }
        - { name: other, sql: "select 7 as tag, 2.0D as id" }
  outputs:
    - { name: wider, dataset: "dataos://lake:t/grown", options: { saveMode: append, mergeSchema: true } }
    - { name: other, dataset: "dataos://lake:t/replaced" }
