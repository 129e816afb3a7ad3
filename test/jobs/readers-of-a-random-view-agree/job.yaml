job:
  steps:
    - sequence:
        - { name: drawn, sql: "select uuid() as token, rand() as chance from range(1000)" }
        - { name: low, sql: select token from drawn where chance < 0.5 }
        - { name: high, sql: select token from drawn where chance >= 0.5 }
        - name: counts
          sql: |
            select count(*) as halves, count(drawn.token) as known
            from (select * from low union all select * from high) as parts left join drawn using (token)
  outputs: [{ name: counts, dataset: "dataos://lake:out/counts" }]
