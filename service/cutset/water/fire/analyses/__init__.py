"""The declaration of the fire flow analysis."""
