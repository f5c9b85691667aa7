"""Shut-offs on stored networks: their answers, files, hydraulics and schedule."""
