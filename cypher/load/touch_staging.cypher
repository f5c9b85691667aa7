// Shows that a load is alive; returns no row if it has been given up.
MATCH (s:Staging {scope: $scope})
SET s.touchedAt = timestamp()
WITH s WHERE s.abandoned IS NULL
RETURN s.scope AS scope
