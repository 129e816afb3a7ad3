depots:
  inbox: ./inbox
  lake: ./lake
