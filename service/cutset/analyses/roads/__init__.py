"""The analyses of road networks."""
