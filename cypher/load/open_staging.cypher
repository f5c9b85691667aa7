// Registers a scope under which elements stand that belong to no network.
CREATE (:Staging {scope: $scope, touchedAt: timestamp()})
