// Analysts look up a valve by network and id.
CREATE INDEX valve_id IF NOT EXISTS FOR (e:Valve) ON (e.network, e.id)
