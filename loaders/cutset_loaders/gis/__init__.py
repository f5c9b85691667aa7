"""GIS layers: reading them, and joining their lines into a graph."""
