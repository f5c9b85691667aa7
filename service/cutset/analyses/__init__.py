"""The machinery of analyses: what one declares, the catalogue of them all, and the options that they share."""
