// Which segments have no path to a source even with nothing shut?
MATCH (s:Segment {network: $network, isSupplied: false})<-[:IN_SEGMENT]-(member)
WITH s, member ORDER BY member.id
RETURN s.id AS segment, s.demandLps AS demandLps, collect(member.id)[..5] AS someMembers
ORDER BY demandLps DESC, segment
