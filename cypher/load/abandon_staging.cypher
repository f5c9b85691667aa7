// Marks whatever stands under a scope for deletion.
MATCH (s:Staging {scope: $scope})
SET s.abandoned = true
