// The projections whose names start with a prefix.
CALL gds.graph.list() YIELD graphName WHERE graphName STARTS WITH $prefix
RETURN collect(graphName) AS names
