// Takes links off their nodes, and other assets off their link and node, ready to be put elsewhere.
UNWIND $elements AS element
MATCH (e) WHERE elementId(e) = element
MATCH (e)-[place:FROM|TO|ON|AT|CONNECTS_TO]->(:Element)
DELETE place
