"""Changes to a water network's tables, from a what-if or from an asset system."""
