// Deletes some of the events up to a number, and notes that a cursor before it can no longer be followed.
MATCH (f:Feed {name: 'cutset'})
SET f.prunedThrough = CASE WHEN f.prunedThrough > $through THEN f.prunedThrough ELSE $through END
WITH f
MATCH (e:Event) WHERE e.number <= $through
WITH e LIMIT $limit
DETACH DELETE e
RETURN count(*) AS deleted
