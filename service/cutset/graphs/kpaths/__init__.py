"""Exact betweenness over the K shortest loopless paths from a source to every target."""
