// Registers a key under which elements stand that belong to no network.
CREATE (:Staging {key: $key, touchedAt: timestamp()})
