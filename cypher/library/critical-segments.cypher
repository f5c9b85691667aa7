// Which segments are the only way in for others?
// :param limit => 10
MATCH (s:Segment {network: $network, isCritical: true})
RETURN s.id AS segment, s.unintendedSegments AS segmentsCutOff, s.unintendedDemandLps AS unintendedDemandLps,
  s.unintendedCustomers AS customersCutOff
ORDER BY unintendedDemandLps DESC, segment
LIMIT $limit
