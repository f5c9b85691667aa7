// Marks a network whose elements are about to change. A reader who sees this waits for the network's lock.
MATCH (n:Network {name: $name})
SET n.isChanging = true
