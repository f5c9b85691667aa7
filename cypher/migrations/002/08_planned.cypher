// Planned shut-offs are listed by network.
CREATE INDEX planned_network IF NOT EXISTS FOR (p:PlannedShutoff) ON (p.network)
