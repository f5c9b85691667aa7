// Deletes the relationships between pairs of an asset, or a segment, and a segment.
UNWIND $pairs AS pair
MATCH (asset) WHERE elementId(asset) = pair[0]
MATCH (asset)-[r:IN_SEGMENT|BOUNDS|SERVED_BY|DEPENDS_ON]->(segment) WHERE elementId(segment) = pair[1]
DELETE r
