// Which pipes laid before a year lie in segments that others depend on?
// :param before => 1970
// :param limit => 10
MATCH (p:Pipe {network: $network})-[:IN_SEGMENT]->(s:Segment {isCritical: true})
WHERE p.installYear < $before
RETURN p.id AS pipe, p.installYear AS installYear, p.material AS material, s.id AS segment,
  s.lostDemandLps AS lostDemandLps
ORDER BY lostDemandLps DESC, installYear, pipe
LIMIT $limit
