// Gives a scope's elements their public labels, which makes them visible to analysts.
MATCH (e:Element {scope: $scope})
USING INDEX e:Element(scope, space, id)
WHERE e.space IN ['node', 'link', 'valve', 'customer', 'hydrant', 'segment', 'intersection', 'road', 'place'] AND e.id IS NOT NULL
SET e:$($labels[coalesce(e.kind, e.space)])
