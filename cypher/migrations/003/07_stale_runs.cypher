// A run says itself whether it is stale.
MATCH (r:Run {status: 'succeeded'}), (n:Network {name: r.network})
SET r.isStale = r.revision < n.revision
