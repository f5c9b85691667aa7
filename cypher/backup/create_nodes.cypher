// Creates nodes from pairs of labels and properties, and returns their ids in order.
UNWIND $rows AS row
CREATE (n:$(row[0]))
SET n = row[1]
RETURN collect(elementId(n)) AS created
