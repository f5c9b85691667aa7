// Takes valves off their link and node, ready to be put elsewhere.
UNWIND $elements AS element
MATCH (v) WHERE elementId(v) = element
MATCH (v)-[place:ON|AT]->()
DELETE place
