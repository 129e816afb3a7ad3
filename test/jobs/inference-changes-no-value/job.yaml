job:
  inputs:
    - { name: sites, dataset: sites, format: csv, options: { inferSchema: true } }
    - { name: prices, dataset: prices.csv, schemaString: "day date, price decimal(6,2), n int" }
  outputs:
    - { name: sites, dataset: "dataos://lake:in/sites" }
    - { name: prices, dataset: "dataos://lake:in/prices" }
