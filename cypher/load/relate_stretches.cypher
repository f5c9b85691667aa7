// Puts parts of pipes into segments, from lists of the pipe, the segment, from, to, and whether it is the longest.
UNWIND $stretches AS stretch
MATCH (pipe) WHERE elementId(pipe) = stretch[0]
MATCH (segment) WHERE elementId(segment) = stretch[1]
CREATE (pipe)-[:IN_SEGMENT {fromM: stretch[2], toM: stretch[3], isLongest: stretch[4]}]->(segment)
