// Which segment serves each critical customer, and how many valves bound it?
MATCH (c:Customer {network: $network, critical: true})-[:SERVED_BY]->(s:Segment)
RETURN c.id AS customer, s.id AS segment, s.valveCount AS valves, s.lengthM AS lengthM
ORDER BY lengthM DESC, customer
