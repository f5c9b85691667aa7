// Format 2 stored 6 inches as 152.39999999999998 mm, which a search for 152.4 does not find.
MATCH (link:Link) WHERE link.diameterMm <> round(link.diameterMm, 9)
SET link.diameterMm = round(link.diameterMm, 9)
