// Forgets a scope once nothing stands under it.
MATCH (s:Staging {scope: $scope})
DELETE s
