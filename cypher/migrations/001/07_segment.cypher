// Analysts look up a segment by network and id.
CREATE INDEX segment_id IF NOT EXISTS FOR (e:Segment) ON (e.network, e.id)
