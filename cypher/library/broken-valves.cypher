// Which broken open valves join the most demand into one shut-off?
MATCH (v:Valve {network: $network, broken: true, normallyClosed: false})-[:BOUNDS]->(s:Segment)
WITH v, s ORDER BY s.id
RETURN v.id AS valve, collect(s.id) AS segments, sum(s.demandLps) AS demandLps
ORDER BY demandLps DESC, valve
