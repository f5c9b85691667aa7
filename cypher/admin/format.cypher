// The format version of the stored data; null in an empty database.
OPTIONAL MATCH (f:Format {name: 'cutset'})
RETURN f.version AS version, f.isRestoring AS isRestoring, f.wasInUse AS wasInUse
