// Whether the database holds anything but its format.
RETURN EXISTS { MATCH (n) WHERE NOT n:Format } AS found
