// Locks the counter of events. Every change ends by writing to it, so none commits until this transaction is over.
MERGE (f:Feed {name: 'cutset'})
SET f.locked = true
