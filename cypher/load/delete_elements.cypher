// Deletes elements by Neo4j's id.
UNWIND $elements AS element
MATCH (e) WHERE elementId(e) = element
DETACH DELETE e
