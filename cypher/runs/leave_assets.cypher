// Marks the runs of a network, or those of one analysis, as stale and as no longer on its assets.
MATCH (r:Run {network: $network, status: 'succeeded'})
WHERE $analysis IS NULL OR r.analysis = $analysis
SET r.isStale = true
REMOVE r.assetProperties
WITH r
MATCH (:Network)-[shows:SHOWS]->(r)
DELETE shows
