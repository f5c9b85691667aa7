// Records how many elements of each kind a network has.
MATCH (n:Network {name: $name})
SET n.kinds = $kinds, n.counts = $counts
