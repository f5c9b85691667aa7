// Format 2 kept a GIS valve on a model's pipe only as being at one end. Shut-offs must not take that for its place.
MATCH (v:Valve {origin: 'gis'})-[:ON]->(pipe:Pipe)
WHERE pipe.parentId IS NULL AND v.mayNotIsolate IS NULL
SET v.doubt = 'it counts as at one end of its pipe, wherever it stands, until the network is loaded again'
