job:
  inputs: [{ name: ids, dataset: "dataos://lake:t/ids" }]
  steps: [{ sequence: [{ name: unwanted, sql: "select explode(array(1, 9)) as id" }] }]
  actions:
    - { name: rewrite_manifest, input: ids }
    - { name: delete_from_dataset, input: ids, deleteWhere: "exists (select 1 from unwanted where unwanted.id = target.id)" }
    - { name: rewrite_dataset, input: ids, options: { strategy: sort, sortOrder: id desc, properties: { rewrite-all: true } } }
    - { name: expire_snapshots, input: ids, options: { olderThanTimestamp: "2999-01-01 00:00:00" } }
    - { name: remove_orphans, input: ids }
