// The database that this user works in.
CALL db.info() YIELD name
RETURN name
