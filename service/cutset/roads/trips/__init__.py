"""Trips from vehicles' traces, and the flows that they put on roads."""
