// Workers look for runs by status.
CREATE INDEX run_status IF NOT EXISTS FOR (r:Run) ON (r.status)
