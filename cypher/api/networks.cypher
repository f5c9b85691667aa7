// Every network.
MATCH (n:Network)
RETURN properties(n) AS network
ORDER BY n.name
