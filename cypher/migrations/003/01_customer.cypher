// Analysts look up a customer by network and id.
CREATE INDEX customer_id IF NOT EXISTS FOR (e:Customer) ON (e.network, e.id)
