job:
  inputs: [{ name: changes, dataset: changes.csv, schemaString: "id int, name string, kg int, op string" }]
  steps: [{ sequence: [{ name: pets, sql: "select id, name, kg, map('op', op) as notes from changes" }] }]
  outputs:
    - name: pets
      dataset: dataos://lake:zoo/pets
      options:
        iceberg:
          partitionSpec: [{ type: bucket, column: id, numBuckets: 2 }]
          merge:
            onClause: old.id = new.id
            whenClause: |
              matched and new.notes.op = 'gone' then delete
              when matched and new.name is null then update set old.kg = old.kg + new.kg
              when matched then update set *
              when not matched and new.notes.op != 'gone' then insert *
              when not matched by source and old.kg > 100 then update set name = upper(old.name)
