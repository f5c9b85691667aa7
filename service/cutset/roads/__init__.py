"""The methods for road networks, as functions over tables and arrays."""
