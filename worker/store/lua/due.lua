-- Takes callbacks that are due. Each comes up again after a delay that grows, unless it is
-- delivered and removed first. Returns the job's id and owner, the address and the attempt.
local most = ARGV[1]
local DELAYS = {15, 30, 60, 300, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600}  -- seconds

local due = {}
for _, id in ipairs(redis.call('ZRANGEBYSCORE', CALLBACKS, 0, whole(now), 'LIMIT', 0, most)) do
  local owner, url = unpack(redis.call('HMGET', job_key(id), 'owner', 'callback_url'))
  local attempt = url and redis.call('HINCRBY', job_key(id), 'callback_attempts', 1)
  if attempt and DELAYS[attempt] then
    redis.call('ZADD', CALLBACKS, whole(now + DELAYS[attempt] * 1e6), id)
  else
    redis.call('ZREM', CALLBACKS, id)
  end
  if attempt then table.insert(due, {id, owner, url, attempt}) end
end
return due
