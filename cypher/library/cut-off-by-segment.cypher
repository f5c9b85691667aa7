// Which segments lose all their water when this one is shut?
OPTIONAL MATCH (shut:Segment {network: $network, id: $segment})
WITH collect(shut) AS found
// Cypher has no statement that raises an error, but a text that is no date does.
WHERE size(found) > 0 OR date('the network has no segment ' + $segment) IS NULL
UNWIND found AS shut
MATCH (shut)<-[:DEPENDS_ON*]-(lost:Segment) WHERE lost <> shut
RETURN DISTINCT lost.id AS segment, lost.demandLps AS demandLps, lost.customers AS customers
ORDER BY demandLps DESC, segment
