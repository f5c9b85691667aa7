// Registers a file. It can be found once it has a size.
CREATE (f:File {createdAt: datetime.realtime()})
SET f += $file
