"""Whatever runs for long: loads, the run queue and the Dask fan-out."""
