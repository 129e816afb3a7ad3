job:
  inputs: []
  steps:
    - sequence:
        - name: shape
          sql: select operation, (select count(*) from lake.t.ids.files) as files from lake.t.ids.snapshots
  outputs: [{ name: shape, dataset: "dataos://lake:t/shape" }]
