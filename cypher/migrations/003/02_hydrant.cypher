// Analysts look up a hydrant by network and id.
CREATE INDEX hydrant_id IF NOT EXISTS FOR (e:Hydrant) ON (e.network, e.id)
