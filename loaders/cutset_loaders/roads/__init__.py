"""Road networks, with their places and trips."""
