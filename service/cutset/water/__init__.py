"""Methods for water networks, as pure functions over tables and arrays."""
