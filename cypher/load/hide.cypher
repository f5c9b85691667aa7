// Takes the public labels off a scope's elements.
MATCH (e:Element {scope: $scope})
USING INDEX e:Element(scope, space, id)
WHERE e.space IN ['node', 'link', 'valve', 'customer', 'hydrant', 'segment', 'intersection', 'road', 'place'] AND e.id IS NOT NULL
REMOVE e:$($labels[coalesce(e.kind, e.space)])
