// Every node, but for those of loads that are under way or replaced.
WITH COLLECT { MATCH (n:Network) RETURN n.scope } AS scopes
MATCH (n) WHERE NOT (n:Staging OR n:Format OR (n:Element AND NOT n.scope IN scopes))
RETURN elementId(n) AS id, labels(n) AS labels, properties(n) AS properties
