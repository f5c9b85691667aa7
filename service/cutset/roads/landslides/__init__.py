"""Landslide susceptibility, and the vulnerability of roads to it (Li Jie and others, section 1)."""
