// Neo4j Browser takes the title for a caption.
MATCH (e:Element|Run) WHERE e.title IS NULL
SET e.title = coalesce(e.analysis, e.id)
