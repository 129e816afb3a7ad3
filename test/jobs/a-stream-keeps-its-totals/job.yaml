name: totals
job:
  streaming: { triggerMode: AvailableNow, outputMode: complete }
  inputs: [{ name: sales, dataset: inbox, format: csv, isStream: true, schemaString: "shop string, total int" }]
  steps: [{ sequence: [{ name: totals, sql: "select shop, sum(total) as total from sales group by shop" }] }]
  outputs: [{ name: totals, dataset: "dataos://lake:shop/totals" }]
