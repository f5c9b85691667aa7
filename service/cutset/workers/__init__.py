"""The run queue, its leases, the Dask fan-out and webhooks."""
