"""Supply-weighted betweenness, and what follows from it (Zeng)."""
