// How many GDS procedures the server has.
SHOW PROCEDURES YIELD name WHERE name STARTS WITH 'gds.'
RETURN count(*) AS count
