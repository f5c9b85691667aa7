// Records that the migrations up to $version have run.
MERGE (f:Format {name: 'cutset'})
SET f.version = $version
