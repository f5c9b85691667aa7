"""Finds assets by id, name or address, and places by their coordinates."""
