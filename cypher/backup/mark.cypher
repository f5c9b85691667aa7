// Marks the database as unusable while a restore is under way, or lifts the mark.
MERGE (f:Format {name: 'cutset'})
SET f.isRestoring = $isRestoring, f.wasInUse = $wasInUse, f.version = $version
