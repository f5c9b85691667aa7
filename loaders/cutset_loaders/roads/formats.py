"""The extensions of files that can only hold roads. Telling them needs no reader, which is slow to import."""

OSM_SUFFIXES = (".osm", ".pbf", ".osm.bz2", ".osm.gz")
SUFFIXES = (*OSM_SUFFIXES, ".graphml", ".tntp")
