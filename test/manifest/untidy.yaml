version: v1
name: nightly_pets
type: workflows
tags: [pets]
workspace: public
workflow:
  title: Pets
  schedule: {cron: "15 2 * * *", timezone: Asia/Tokyo, endOn: 2031-05-08T10:00:00Z, concurrencyPolicy: forbid}
  dag:
    - name: load
      retry: {count: "2", strategy: OnTransientError, duration: 30s, maxDuration: 1h30m}
      spec:
        stack: flare:7.0
        compute: runnable-default
        envs:
        stackSpec:
          driver: {coreLimit: 500m, cores: "1", memory: 512m}
          executor: {cores: 2, instances: 3, memory: 2Gi}
          sparkConf:
            - spark.sql.legacy.timeParserPolicy: LEGACY
            - spark.version.hint: 1.10
          configs: {}
          job:
            explain: "true"
            loglevel: Warn
            outputs:
              - name: heavy
                dataset: dataos://lake:zoo?acl=rw
                type: ICEBERG
                tags: Pets
                columnTags: [{columnName: tag, tags: [PII]}]
                assertions: [{column: kg, tests: avg > 1}]
                options:
                  saveMode: Append
                  sort: {mode: partition, columns: [{name: kg, order: DESC}, tag]}
                  extraOptions: {branch: audit, sfWarehouse: w}
                  bigquery: {temporaryBucket: b}
                  iceberg:
                    properties: {write.format.default: parquet}
                    partitionSpec:
                      - {type: Day, column: seen, name: seen_on}
                      - {type: bucket, column: id, numBuckets: "8", asColumn: id_b}
                      - {type: truncate, column: tag, width: 2}
            inputs:
              - name: raw
                dataset: dataos://inbox:none/pets.csv
                format: CSV
                isStream: "false"
                schema: id int
                options: {saveMode: overwrite, snapshot-id: 9007199254740993, nullValue: NULL, zip: 00501, empty: }
                incremental:
                  context: all
                  sql: select * from all where id > $|lo|
                  keys: [{name: lo, sql: select 0}, {name: hi, sql: select 9}]
                  state: [{key: lo, value: hi}, {key: hi, sql: select 1}]
              - {name: q, query: select 1, options: {cluster: c, SSL: true}}
            steps:
              - sequence:
                  - name: heavy
                    sql: select * from raw
                    commands: [{name: PERSIST, sequenceName: raw, mode: DISK_ONLY}]
            streaming: {triggerMode: OneTime, triggerDuration: 2 minutes, foreachBatchMode: true, showPreviewLines: 4}
            profile: {level: basic, filters: [{type: expression, expression: legs = 4}]}
            udfs: {twice: "(x: Int) => x * 2"}
            variables: {keepSystemColumns: "true"}
            assertions: {}
            actions: {}
    - name: flattened
      dependencies: load
      spec:
      stack: flare
      stackSpec: {job: {inputs: [{name: a, dataset: a}], rewriteDataset: {mode: full}}}
    - name: older
      spec: {stack: "flare:3.0", dryRun: true, flare: {job: {inputs: [{name: a, dataset: a}]}}}
    - name: publish
      spec: {stack: toolbox, stackSpec: {dataset: x, action: {name: set_version, value: latest}}}
    - name: scan
      spec: {stack: soda+python, stackSpec: {inputs: [{dataset: "${NOT_OURS}", checks: [], branch: b}]}}
