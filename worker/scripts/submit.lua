-- Stores a job and queues it, unless a limit is in the way.
-- Returns {'created', time}, {'exists', fingerprint} or {limit, seconds to wait}.
local id, owner, max_queued, rate_limit = ARGV[1], ARGV[2], tonumber(ARGV[3]), tonumber(ARGV[4])
local MEMORY_SHARE = 0.8  -- the rest is for the logs and results of accepted jobs

local fingerprint = field(id, 'fingerprint')
if fingerprint then return {'exists', fingerprint} end

local memory = redis.call('INFO', 'memory')
local most = tonumber(memory:match('\nmaxmemory:(%d+)'))
if most > 0 and tonumber(memory:match('\nused_memory:(%d+)')) > MEMORY_SHARE * most then
  return {'memory', 30}
end
if redis.call('LLEN', QUEUE) >= max_queued then return {'queue', 5} end
if rate_limit > 0 then
  local counter = PREFIX .. 'rate:' .. owner
  if tonumber(redis.call('GET', counter) or 0) >= rate_limit then
    return {'rate', math.ceil(redis.call('PTTL', counter) / 1000)}
  end
  redis.call('INCR', counter)
  redis.call('EXPIRE', counter, 60, 'NX')
end

-- Then come the length of the record, the record, and RQ's ticket, both as names and values.
local last = 5 + ARGV[5]
redis.call('HSET', job_key(id), 'format', FORMAT, 'owner', owner, 'created', whole(now), unpack(ARGV, 6, last))
redis.call('HSET', TICKET .. id, unpack(ARGV, last + 1))
set_status(id, 'queued')
redis.call('RPUSH', QUEUE, id)
return {'created', whole(now)}
