// Tells readers that a revision is being switched in.
MATCH (n:Network {name: $name})
SET n.switching = $switching
