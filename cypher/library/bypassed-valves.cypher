// Which valves have the same segment on both sides, so that closing them isolates nothing?
MATCH (link:Link)<-[:ON]-(v:Valve {network: $network})-[:BOUNDS]->(s:Segment)
WITH v, link, collect(s.id) AS sides
WHERE size(sides) = 1
RETURN v.id AS valve, link.id AS link, sides[0] AS segment
ORDER BY valve
