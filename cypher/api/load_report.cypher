// What the last load noticed.
MATCH (:Network {name: $network})-[:HAS_MODEL]->(m:Model)
RETURN m.report AS report
