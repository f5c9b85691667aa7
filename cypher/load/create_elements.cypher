// Creates one element per row, with the properties in $shared too, and returns their ids in order.
// Neo4j Browser takes the title for a caption.
UNWIND $rows AS row
CREATE (e:Element:$($labels))
SET e = row, e += $shared, e.title = row.id
RETURN collect(elementId(e)) AS created
