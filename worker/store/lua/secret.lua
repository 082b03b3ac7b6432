-- Stores a key's secret, unless it has one. Returns the one that holds.
local key, fresh = unpack(ARGV)

return redis.call('SET', key, fresh, 'NX', 'GET') or fresh
