// Which segments take the most demand out of service when they are shut?
// :param limit => 10
MATCH (s:Segment {network: $network})
RETURN s.id AS segment, s.lostDemandLps AS lostDemandLps, s.demandLps AS ownDemandLps,
  s.unintendedDemandLps AS unintendedDemandLps, s.valveCount AS valves
ORDER BY lostDemandLps DESC, segment
LIMIT $limit
