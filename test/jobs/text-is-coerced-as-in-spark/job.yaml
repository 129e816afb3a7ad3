stackSpec:
  job:
    inputs: [{ name: raw, dataset: pets.csv }]
    steps:
      - sequence:
          - name: pets
            sql: |
              select name, cast(kg as int) as whole, kg / legs as per_leg, concat(name, "!", tag) as label,
                     rank() over (order by cast(kg as double)) as place
              from raw where legs >= 0;
    outputs: [{ name: pets, dataset: "dataos://lake:zoo/pets?acl=rw", format: Iceberg }]
