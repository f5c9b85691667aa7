// The component of every projected element, as two lists, which is far quicker than a row each.
CALL gds.graph.nodeProperty.stream($graph, 'component') YIELD nodeId, propertyValue
MATCH (e) WHERE id(e) = nodeId
RETURN collect(elementId(e)) AS elements, collect(propertyValue) AS components
