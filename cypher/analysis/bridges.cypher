// The two nodes of each edge of a projection that splits its component when it is removed.
CALL gds.bridges.stream($graph, {logProgress: false}) YIELD from, to
RETURN collect([gds.util.asNode(from).id, gds.util.asNode(to).id]) AS ends
