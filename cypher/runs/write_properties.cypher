// Puts a run's results on its elements.
UNWIND $rows AS row
MATCH (e:Element {network: $network, space: $space, id: row.id})
USING INDEX SEEK e:Element(network, space, id)
SET e += row
