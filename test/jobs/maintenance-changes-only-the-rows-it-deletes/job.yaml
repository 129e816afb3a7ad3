job:
  inputs: []
  steps:
    - sequence:
        - { name: low, sql: "select /*+ COALESCE(1) */ id from range(3)" }
        - { name: high, sql: "select /*+ COALESCE(1) */ id from range(3, 6)" }
  outputs:
    - { name: low, dataset: "dataos://lake:t/ids", options: { saveMode: append } }
    - { name: high, dataset: "dataos://lake:t/ids", options: { saveMode: append } }
