"""Earthquake damage, fire, and the water that still gets through (Zhong et al. 2024)."""
