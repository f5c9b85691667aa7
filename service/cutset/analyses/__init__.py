"""One declaration per analysis."""
