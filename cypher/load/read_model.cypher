// The parts of the hydraulic model that belong to no asset.
MATCH (n:Network {name: $network})-[:HAS_MODEL]->(m:Model)
RETURN m.json AS model, n.crs AS crs
