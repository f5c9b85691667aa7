// Nodes, links, valves and segments each have their own name space within a network.
CREATE CONSTRAINT element_key IF NOT EXISTS FOR (e:Element) REQUIRE (e.network, e.space, e.id) IS UNIQUE
