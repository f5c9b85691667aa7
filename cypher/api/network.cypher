// One network.
MATCH (n:Network {name: $name})
RETURN properties(n) AS network
