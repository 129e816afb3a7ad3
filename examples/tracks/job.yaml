# The task in tasks.ini as a manifest. In this folder:
#
#   firn run job.yaml
#   cat out/walkers.csv
job:
  inputs:
    - name: signals
      dataset: signals.csv
      schemaString: userid string, lat double, lon double, timestamp bigint
      options: { header: false }
  steps:
    - sequence:
        - name: cells
          sql: select * from signals
          functions:
            - name: accuracy_filter
            - name: glitch_filter
            - { name: track_type_filter, types: [pedestrian] }
            - { name: h3, resolution: "${LEVEL:-8}" }
        - name: walkers
          sql: select h3, count(distinct userid) as walkers from cells group by h3
  outputs:
    - name: walkers
      dataset: out/walkers.csv
