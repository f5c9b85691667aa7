// The number of the latest event.
OPTIONAL MATCH (f:Feed {name: 'cutset'})
RETURN coalesce(f.last, 0) AS last
