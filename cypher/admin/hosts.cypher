// The servers that hold a copy of this user's database. A cluster gives a row for each.
SHOW HOME DATABASE YIELD address, currentPrimariesCount, currentSecondariesCount
RETURN address, coalesce(currentPrimariesCount, 0) + coalesce(currentSecondariesCount, 0) AS copies
