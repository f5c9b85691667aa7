// Creates one element per row, and returns their ids in order.
UNWIND $rows AS row
CREATE (e:Element:$($labels))
SET e = row
RETURN collect(elementId(e)) AS created
