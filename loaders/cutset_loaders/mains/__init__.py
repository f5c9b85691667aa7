"""Water networks from GIS layers of mains, valves, sources and customers."""
