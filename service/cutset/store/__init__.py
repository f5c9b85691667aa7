"""The only code that touches Neo4j and GDS."""
