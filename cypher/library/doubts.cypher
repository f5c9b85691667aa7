// What did the load have to guess, and so what is worth a look in the street?
MATCH (a:Valve|Link|Node|Customer|Hydrant {network: $network}) WHERE a.doubt IS NOT NULL
RETURN coalesce(a.kind, a.space) AS kind, a.id AS id, a.doubt AS doubt
ORDER BY kind DESC, id
