"""Graph methods that know nothing of water or roads."""
