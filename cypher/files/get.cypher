// The whole files among these ids.
MATCH (f:File) WHERE f.id IN $ids AND f.size IS NOT NULL
RETURN f.id AS id, f.name AS name, f.size AS size
