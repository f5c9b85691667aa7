// Analysts look up an intersection by network and id.
CREATE INDEX intersection_id IF NOT EXISTS FOR (e:Intersection) ON (e.network, e.id)
