// Analysts look up a road by network and id.
CREATE INDEX road_id IF NOT EXISTS FOR (e:Road) ON (e.network, e.id)
