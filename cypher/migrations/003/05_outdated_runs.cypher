// Format 2 worked out valve criticality as if broken valves held. Such runs stay readable, but no plan builds on them.
MATCH (r:Run {analysis: 'valve-criticality'})
WHERE EXISTS { (:Valve {network: r.network, broken: true}) }
SET r.isOutdated = true
