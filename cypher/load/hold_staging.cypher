// Notes that a scope's loader holds a transaction open, so that its end shows that the loader is gone.
MATCH (s:Staging {scope: $scope})
SET s.isHeld = true
