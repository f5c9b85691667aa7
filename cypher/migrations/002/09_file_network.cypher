// A network's files go when it does.
CREATE INDEX file_network IF NOT EXISTS FOR (f:File) ON (f.network)
