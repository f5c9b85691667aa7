// The next events, and the number up to which all have been looked at.
OPTIONAL MATCH (f:Feed {name: 'cutset'})
WITH coalesce(f.last, 0) AS last
RETURN last, COLLECT {
  MATCH (e:Event) WHERE $after < e.number <= last
    AND ($network IS NULL OR e.network = $network) AND ($withAccess OR e.isAccess IS NULL)
  RETURN properties(e) ORDER BY e.number LIMIT $limit
} AS events
