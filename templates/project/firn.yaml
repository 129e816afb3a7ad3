# A depot is a named place. dataos://lake:shop/sales is the table at ./lake/shop/sales.
depots:
  inbox: ./data
  lake: ./lake
