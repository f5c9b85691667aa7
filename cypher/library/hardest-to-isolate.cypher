// Which segments need the most valves closed?
// :param limit => 10
MATCH (s:Segment {network: $network})
RETURN s.id AS segment, s.valveCount AS valves, s.lengthM AS lengthM, s.lostDemandLps AS lostDemandLps
ORDER BY valves DESC, segment
LIMIT $limit
