// Stores records from lists of kind, id and values.
MATCH (n:Network {name: $network})
SET n.recordsVersion = coalesce(n.recordsVersion, 0) + 1
WITH n
UNWIND $rows AS row
MERGE (r:AssetRecord {network: $network, kind: row[0], id: row[1]})
SET r.values = row[2]
