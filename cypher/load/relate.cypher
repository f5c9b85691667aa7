// Joins pairs of elements.
UNWIND $pairs AS pair
MATCH (a) WHERE elementId(a) = pair[0]
MATCH (b) WHERE elementId(b) = pair[1]
CREATE (a)-[:$($type)]->(b)
RETURN count(*) AS created
