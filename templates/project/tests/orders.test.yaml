# Run it: firn test
# A test gives the job rows of its own, and touches no real table.
job: ../jobs/orders.yaml
tests:
  - name: revenue is quantity times price, without cancelled orders
    given:
      orders:
        - { order_id: 1, ordered_at: 2026-01-05 09:00:00, quantity: 3, unit_price: 6.50, status: shipped }
        - { order_id: 2, ordered_at: 2026-01-06 10:00:00, quantity: 1, unit_price: 24.00, status: cancelled }
    expect:
      outputs:
        sales:
          - { order_id: 1, revenue: 19.50 }

  - name: a repeated order is not published
    given:
      orders:
        - { order_id: 1, quantity: 1, unit_price: 6.50, status: shipped }
        - { order_id: 1, quantity: 2, unit_price: 6.50, status: shipped }
    expect:
      checks:
        - { column: order_id, test: duplicate_count = 0, status: failed }
      outputs:
        sales: []
