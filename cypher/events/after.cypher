// The next events, the number up to which all have been looked at, and the last number given out.
// A commit shows in the counter a moment before it shows in the index, so only the index says what can be read.
OPTIONAL MATCH (f:Feed {name: 'cutset'})
WITH coalesce(f.last, 0) AS last, coalesce(f.prunedThrough, 0) AS pruned, coalesce(COLLECT {
  MATCH (e:Event) USING INDEX e:Event(number) WHERE e.number > $after
  RETURN e.number ORDER BY e.number DESC LIMIT 1
}[0], $after) AS seen
RETURN last, pruned, seen, COLLECT {
  MATCH (e:Event) WHERE $after < e.number <= seen
    AND ($network IS NULL OR e.network = $network) AND ($withAccess OR e.isAccess IS NULL)
  RETURN properties(e) ORDER BY e.number LIMIT $limit
} AS events
