// Notes that the graph has only the first rows of one of a run's tables.
MATCH (run:Run {id: $id})
SET run.shortenedTables = coalesce(run.shortenedTables, []) + $table
