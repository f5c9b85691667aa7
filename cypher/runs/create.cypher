// Queues a run. It names its network by a property: a relationship would wait for the network's lock.
MATCH (n:Network {name: $network})
CREATE (r:Run {
  id: $id, network: $network, analysis: $analysis, parameters: $parameters, seed: $seed, local: $local, by: $by,
  title: $analysis, status: 'queued', attempt: 0, createdAt: datetime.realtime()
})
RETURN properties(r) AS run
