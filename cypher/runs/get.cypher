// One run, and whether its network has changed since.
MATCH (r:Run {id: $id})
OPTIONAL MATCH (n:Network {name: r.network})
RETURN properties(r) AS run, r.revision < n.revision AS stale
