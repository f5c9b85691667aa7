"""A Neo4j server with GDS, run as a separate process."""
