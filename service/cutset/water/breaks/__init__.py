"""How often pipes break, and what those breaks put at risk."""
