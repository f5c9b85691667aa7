// Keeps some analyses' runs fresh across a revision that changed nothing they depend on, and marks the others stale.
MATCH (r:Run {network: $network})
WHERE r.revision = $revision - 1
SET r.isStale = NOT r.analysis IN $analyses,
  r.revision = CASE WHEN r.analysis IN $analyses THEN $revision ELSE r.revision END
