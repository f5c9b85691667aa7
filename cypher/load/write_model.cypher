// Stores the parts of the hydraulic model that belong to no asset, and the load report.
MATCH (n:Network {name: $network})
MERGE (n)-[:HAS_MODEL]->(m:Model)
SET m.json = $model, m.report = $report
