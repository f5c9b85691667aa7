// Takes the public labels off a scope's elements. More than $most keep theirs until they are deleted.
MATCH (e:Element {scope: $scope})
USING INDEX e:Element(scope, space, id)
WHERE e.space IN ['node', 'link', 'valve', 'customer', 'hydrant', 'segment', 'intersection', 'road', 'place'] AND e.id IS NOT NULL
WITH collect(e) AS elements WHERE size(elements) <= $most
UNWIND elements AS e
REMOVE e:$($labels[coalesce(e.kind, e.space)])
