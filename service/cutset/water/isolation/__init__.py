"""Segments, the paths of supply, and shut-offs (Li 2008, sections 3.1, 3.2 and 5.5)."""
