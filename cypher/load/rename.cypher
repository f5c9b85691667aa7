// Moves every element from one network key to another.
MATCH (e:Element {network: $old})
USING INDEX e:Element(network, space, id)
WHERE e.space IS NOT NULL AND e.id IS NOT NULL
SET e.network = $new
