# firn run conf/flows.yaml
sources:
  web: { type: nab, config: { location: ../series } }

sinks:
  screen: { type: print }
  table: { type: output, config: { dataset: "dataos://lake:monitoring/events" } }

wiring: &wiring
  source: [{ name: web, datatype: nab }]
  sink: [{ name: screen }, { name: table }]

detectors:
  jumps:
    type: spike
    instances:
      - <<: *wiring
        config: { threshold: 5, influence: 0.5 }
  levels:
    type: mode
    instances: [*wiring]
