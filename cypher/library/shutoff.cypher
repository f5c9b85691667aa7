// Which valves must be closed for work on this pipe, and which segments lose water?
// Water passes pumps and check valves both ways here, as with `cutset shutoff --two-way-links`.
// :param failedValves => []
OPTIONAL MATCH (p:Link {network: $network}) WHERE $pipe IN [p.id, p.parentId, p.externalId]
WITH collect(p) AS pipes
// Cypher has no statement that raises an error, but a text that is no date does.
WHERE size(pipes) > 0 OR date('the network has no pipe ' + $pipe) IS NULL
WITH pipes, [id IN $failedValves WHERE NOT EXISTS { (:Valve {network: $network, id: id}) }] AS unknown
WHERE unknown = [] OR date('the network has no valve ' + unknown[0]) IS NULL
// The work drains its own segments, and all that lies behind a valve that does not hold.
WITH COLLECT {
  UNWIND pipes AS p
  MATCH (p)-[:IN_SEGMENT]->(own:Segment)
  MATCH path = (own)-[:BOUNDS*0..1000000]-(s:Segment)
  WHERE all(v IN nodes(path) WHERE v:Segment OR v.id IN $failedValves OR v.mayNotIsolate OR v.broken AND NOT v.normallyClosed)
  RETURN DISTINCT s
} AS drained
WITH drained, COLLECT {
  MATCH (source:Segment {network: $network, hasSource: true}) WHERE NOT source IN drained
  MATCH path = (source)-[:BOUNDS*0..1000000]-(s:Segment)
  WHERE all(v IN nodes(path) WHERE NOT v IN drained AND (v:Segment OR v.mayNotIsolate OR NOT v.normallyClosed))
  RETURN DISTINCT s
} AS wet
WITH drained, COLLECT {
  MATCH (source:Segment {network: $network, hasSource: true})
  MATCH path = (source)-[:BOUNDS*0..1000000]-(s:Segment)
  WHERE all(v IN nodes(path) WHERE v:Segment OR v.mayNotIsolate OR NOT v.normallyClosed)
  WITH DISTINCT s WHERE NOT s IN wet AND NOT s IN drained
  RETURN s
} AS cutOff, CASE WHEN EXISTS {
  MATCH (link:Link {network: $network})
  WHERE link:Pump OR link.hasCheckValve OR link.valveType IN ['PRV', 'PSV'] OR link.direction IS NOT NULL
} THEN 'This network has one-way devices, so more may lose water; ask cutset shutoff.' END AS caveat
RETURN COLLECT {
  UNWIND drained AS s
  MATCH (s)<-[:BOUNDS]-(v:Valve {normallyClosed: false})-[:BOUNDS]->(beyond:Segment) WHERE NOT beyond IN drained
  RETURN DISTINCT v.id AS id ORDER BY id
} AS valvesToClose, [s IN drained | s.id] AS drained, [s IN cutOff | s.id] AS cutOff,
  reduce(lps = 0.0, s IN drained + cutOff | lps + s.demandLps) AS demandLps, caveat
