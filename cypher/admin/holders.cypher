// What living processes hold. Each keeps a transaction open, which ends with its connection.
SHOW TRANSACTIONS YIELD metaData WHERE metaData.cutsetHolds IS NOT NULL
RETURN collect(metaData.cutsetHolds) AS held
