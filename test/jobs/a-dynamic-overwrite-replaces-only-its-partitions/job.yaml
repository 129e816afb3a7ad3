job:
  inputs: [{ name: sales, dataset: sales.json, schemaString: "at timestamp, shop string, total decimal(9,2)" }]
  outputs:
    - name: sales
      dataset: dataos://lake:shop/sales
      options:
        sort: { mode: partition, columns: [{ name: total, order: desc }] }
        iceberg:
          properties: { overwrite-mode: dynamic }
          partitionSpec: [{ type: day, column: at, name: sold_on }, { type: identity, column: shop }]
