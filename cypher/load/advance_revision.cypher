// Starts the next revision after a change in place, and counts what the network now holds.
MATCH (n:Network {name: $name})
WITH n, n.scope AS scope
CALL (scope) {
  MATCH (e:Element {scope: scope})
  USING INDEX e:Element(scope, space, id)
  WHERE e.space IN ['node', 'link', 'valve', 'customer', 'hydrant', 'segment', 'intersection', 'road', 'place'] AND e.id IS NOT NULL
  WITH coalesce(e.kind, e.space) AS kind, count(*) AS count
  RETURN collect(kind) AS kinds, collect(count) AS counts
}
SET n.revision = n.revision + 1, n.kinds = kinds, n.counts = counts
RETURN properties(n) AS network
