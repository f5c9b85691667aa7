// Where does the most pipe lie between valves?
// :param limit => 10
MATCH (s:Segment {network: $network})
RETURN s.id AS segment, s.lengthM AS lengthM, s.pipeCount AS pipes, s.volumeM3 AS volumeM3
ORDER BY lengthM DESC, segment
LIMIT $limit
