// Nodes, links, valves and segments each have their own name space within a scope, which is one load of one network.
CREATE CONSTRAINT element_key IF NOT EXISTS FOR (e:Element) REQUIRE (e.scope, e.space, e.id) IS UNIQUE
