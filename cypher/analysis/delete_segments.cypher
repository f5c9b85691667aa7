// Deletes a network's segments.
MATCH (s:Element {network: $network, space: 'segment'})
USING INDEX s:Element(network, space, id)
WHERE s.id IS NOT NULL
DETACH DELETE s
