// An asset system's record is known by its network, kind and id.
CREATE CONSTRAINT record_key IF NOT EXISTS FOR (r:AssetRecord) REQUIRE (r.network, r.kind, r.id) IS UNIQUE
