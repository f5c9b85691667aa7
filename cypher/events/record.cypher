// Appends an event. The counter stays locked until the commit, so events become visible in order of number.
MERGE (f:Feed {name: 'cutset'})
SET f.last = coalesce(f.last, 0) + 1
CREATE (e:Event {number: f.last, at: datetime.realtime()})
SET e += $event
