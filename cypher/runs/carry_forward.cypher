// Keeps some analyses' runs fresh across a revision that changed nothing they depend on.
MATCH (r:Run {network: $network})
WHERE r.analysis IN $analyses AND r.revision = $revision - 1
SET r.revision = $revision
