// Runs are listed by network.
CREATE INDEX run_network IF NOT EXISTS FOR (r:Run) ON (r.network)
