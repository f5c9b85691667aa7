// Elements by id.
UNWIND $ids AS id
MATCH (e:Element {network: $network, space: $space, id: id})
USING INDEX SEEK e:Element(network, space, id)
RETURN collect(properties(e)) AS elements
