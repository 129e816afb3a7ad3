job:
  explain: "true"
  showPreviewLines: 2
  inputs:
    - { name: visits, dataset: visits, format: json }
  steps:
    - sequence:
        - { name: keep, sql: CACHE TABLE visits }
        - name: pages
          sqlFile: pages.sql
          functions:
            - { name: rename, column: page, asColumn: path }
            - { name: change_case, column: path, case: upper }
          commands: [{ name: persist, sequenceName: pages, mode: MEMORY_AND_DISK }]
        - name: busiest
          dialect: duckdb
          sql: from pages select day, mode(path) as path, sum(seconds) as seconds group by all
          commands: [{ name: unpersist, sequenceName: visits }]
  outputs: [{ name: busiest, dataset: "dataos://lake:web/busiest" }]
