// A network's records as lists of kind, id and values, and how often they have changed.
OPTIONAL MATCH (n:Network {name: $network})
RETURN coalesce(n.recordsVersion, 0) AS version, COLLECT {
  MATCH (r:AssetRecord {network: $network})
  USING INDEX r:AssetRecord(network, kind, id)
  WHERE r.kind IS NOT NULL AND r.id IS NOT NULL
  RETURN [r.kind, r.id, r.values]
} AS rows
