// Analysts look up a pipe by network and id.
CREATE INDEX pipe_id IF NOT EXISTS FOR (e:Pipe) ON (e.network, e.id)
