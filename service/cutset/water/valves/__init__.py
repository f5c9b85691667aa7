"""Which valves matter most, and where new ones would help (Li 2008, section 3.6)."""
