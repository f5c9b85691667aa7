// Every valve of format 2 isolates.
MATCH (v:Valve) WHERE v.mayNotIsolate IS NULL
SET v.mayNotIsolate = false
