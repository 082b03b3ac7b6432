-- Stores the result of one start of a multistart, if given. Returns a start's number that nobody
-- has had, or -1, and to the lease's holder the results that it has not seen.
local id, token, seen, finished = ARGV[1], ARGV[2], tonumber(ARGV[3]), ARGV[4]
local is_helper = seen < 0

if not holds_lease(id, token) then return {-1, {}} end
if is_helper and finished ~= '' then redis.call('RPUSH', starts_key(id), finished) end
if is_helper and redis.call('LLEN', QUEUE) > 0 and finished ~= '' then
  redis.call('RPUSH', QUEUE, id .. HELP)  -- other jobs wait: let them go first
  return {-1, {}}
end
local number = redis.call('HINCRBY', job_key(id), 'last_start', 1)
return {number, is_helper and {} or redis.call('LRANGE', starts_key(id), seen, -1)}
