// Creates the rows of a run's table, each related to the assets that its $named columns give.
MATCH (run:Run {id: $id})
UNWIND $rows AS values
CREATE (run)-[:HAS_ROW]->(row:Row)
SET row = values, row.title = values.table
WITH row, values
UNWIND $named AS column
MATCH (asset:Element {scope: $scope, space: column.space, id: values[column.key]})
USING INDEX SEEK asset:Element(scope, space, id)
CREATE (row)-[:NAMES {column: column.key}]->(asset)
