// Takes valves, customers and hydrants off their link and node, ready to be put elsewhere.
UNWIND $elements AS element
MATCH (v) WHERE elementId(v) = element
MATCH (v)-[place:ON|AT|CONNECTS_TO]->()
DELETE place
