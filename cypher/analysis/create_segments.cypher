// Creates segments from rows of [properties, members, bounding valves, stretches of pipes, customers and hydrants].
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
CALL (s, row) {
  UNWIND row[3] AS stretch
  MATCH (pipe) WHERE elementId(pipe) = stretch[0]
  CREATE (pipe)-[:IN_SEGMENT {fromM: stretch[1], toM: stretch[2], isLongest: stretch[3]}]->(s)
}
CALL (s, row) {
  UNWIND row[4] AS served
  MATCH (c) WHERE elementId(c) = served
  CREATE (c)-[:SERVED_BY]->(s)
}
