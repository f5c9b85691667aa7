// Every network of format 1 is a water network.
MATCH (n:Network) WHERE n.kind IS NULL
SET n.kind = 'water'
