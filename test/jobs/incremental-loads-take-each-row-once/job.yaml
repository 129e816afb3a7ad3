name: events
type: workflow
workflow:
  dag:
    - name: land
      spec:
        stack: flare:7.0
        stackSpec:
          job:
            inputs: [{ name: new, dataset: inbox, format: json, incremental: { by: files } }]
            outputs: [{ name: new, dataset: "dataos://lake:raw/events", options: { saveMode: append } }]
    - name: copy
      dependencies: [land]
      spec:
        stack: flare:7.0
        stackSpec:
          job:
            inputs:
              - { name: appended, dataset: "dataos://lake:raw/events", incremental: { by: snapshots } }
              - { name: later, dataset: "dataos://lake:raw/events", incremental: { cursor: at } }
            outputs:
              - { name: appended, dataset: "dataos://lake:out/appended", options: { saveMode: append } }
              - { name: later, dataset: "dataos://lake:out/later", options: { saveMode: append } }
