"""Flows and pressures: EPANET, the checks of its physics, and the batched solver."""
