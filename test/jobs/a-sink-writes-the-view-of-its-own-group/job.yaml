flare:
  job:
    inputs: [{ name: n, query: "SELECT x FROM UNNEST(ARRAY[1, 2, 3]) AS t(x)" }]
    outputs: [{ name: place, depot: "dataos://lake:out?acl=rw" }]
    steps:
      - sink: [{ sequenceName: n, outputName: place, datasetName: early, outputType: Iceberg }]
        sequence: [{ name: n, sql: select x * 10 as x from n }]
      - sequence: [{ name: N, sql: select sum(x) as x from n }]
        sink: [{ sequenceName: n, outputName: place, datasetName: late, outputType: Iceberg }]
