-- Takes the lease on a job that RQ has handed to this worker. Returns what running it needs.
local id, token = ARGV[1], ARGV[2]

if not holds_lease(id, token) then
  local was_taken = redis.call('LREM', TAKEN, 1, id) == 1
  if field(id, 'status') ~= 'queued' then return false end
  if not was_taken then redis.call('LREM', QUEUE, 1, id) end  -- a sweep has already put it back
  redis.call('HSET', job_key(id), 'token', token, 'started', whole(now))
  set_status(id, 'running')
  observe('wait', now - field(id, 'created'))
  -- A multistart invites the other workers to help.
  for _ = 2, math.min(field(id, 'starts'), redis.call('ZCOUNT', WORKERS, whole(now), '+inf')) do
    redis.call('COPY', TICKET .. id, TICKET .. id .. HELP)
    redis.call('RPUSH', QUEUE, id .. HELP)
  end
end
local function size(name) return redis.call('HSTRLEN', job_key(id), name) end
renew_lease(id, size('problem') + size('task') + size('warm'))
return redis.call('HMGET', job_key(id), unpack(ASSIGNMENT))
