// A network's assets and segments, and the relationships among them.
// As plain values, since py2neo asks the server again for every node that it is sent.
MATCH (e:Element {scope: $scope})
USING INDEX e:Element(scope, space, id)
WHERE e.space IN ['node', 'link', 'valve', 'customer', 'hydrant', 'segment', 'intersection', 'road', 'place'] AND e.id IS NOT NULL
RETURN id(e) AS identity, labels(e) AS labels, properties(e) AS properties,
  [(e)-[r]->(other) | [id(r), type(r), id(other), properties(r)]] AS outgoing
