// Analysts look up a junction by network and id.
CREATE INDEX junction_id IF NOT EXISTS FOR (e:Junction) ON (e.network, e.id)
