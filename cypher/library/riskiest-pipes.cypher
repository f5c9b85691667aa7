// Which pipes are expected to cost the most supply by breaking? (Run `break-risk` first.)
// :param limit => 10
WITH EXISTS {
  MATCH (n:Network {name: $network})-[:SHOWS]->(run:Run {analysis: 'break-risk'}) WHERE run.revision < n.revision
} AS isStale
MATCH (p:Pipe {network: $network}) WHERE p.shortagePotentialLps IS NOT NULL
RETURN p.id AS pipe, p.shortagePotentialLps AS shortagePotentialLps, isStale, p.breakProbability AS breakProbability
ORDER BY shortagePotentialLps DESC, pipe
LIMIT $limit
