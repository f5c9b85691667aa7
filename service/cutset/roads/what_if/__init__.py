"""Edits of a road network."""
