"""Cutset: what is cut off when something fails, and what to fix first."""
