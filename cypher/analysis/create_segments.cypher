// Creates segments from rows of [properties, member ids, bounding valve ids].
UNWIND $rows AS row
CREATE (s:Element:$($labels))
SET s = row[0]
WITH s, row
CALL (s, row) {
  UNWIND row[1] AS member
  MATCH (e) WHERE elementId(e) = member
  CREATE (e)-[:IN_SEGMENT]->(s)
}
CALL (s, row) {
  UNWIND row[2] AS valve
  MATCH (v) WHERE elementId(v) = valve
  CREATE (v)-[:BOUNDS]->(s)
}
