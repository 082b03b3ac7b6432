-- Recovers the jobs of workers that have died, and returns the id, the owner and the request's id
-- of each. From a worker, which gives its name, this is also its heartbeat.
local worker, max_attempts = ARGV[1], ARGV[2]
local SWEPT = PREFIX .. 'swept'
local SEEN_TAKEN = PREFIX .. 'seen-taken'  -- job id -> when a sweep first saw it in TAKEN
local PATIENCE_US = 4e6

local function nobody_swept_lately()
  return not redis.call('SET', SWEPT, 1, 'PX', whole(PATIENCE_US / 1000), 'GET')
end

if worker ~= '' then redis.call('ZADD', WORKERS, whole(now + LEASE_US), worker) end
redis.call('ZREMRANGEBYSCORE', WORKERS, 0, whole(now))

-- After Redis itself was away, every lease looks ended. Give the living a moment to renew theirs.
if nobody_swept_lately() then
  local soon = whole(now + PATIENCE_US)
  for _, id in ipairs(redis.call('ZRANGEBYSCORE', LEASES, 0, soon)) do
    redis.call('ZADD', LEASES, soon, id)
  end
end

local recovered = {}
local function note_recovered(id) table.insert(recovered, {id, field(id, 'owner'), field(id, 'request_id')}) end

for _, id in ipairs(redis.call('ZRANGEBYSCORE', LEASES, 0, whole(now))) do
  if field(id, 'status') == 'running' then
    give_back(id, 'its worker died or lost contact with Redis.', max_attempts)
    note_recovered(id)
  end
  redis.call('ZREM', LEASES, id)
end

-- A claim follows RQ's hand-over within milliseconds, unless the worker died in between.
local first_seen = {}
for _, id in ipairs(redis.call('LRANGE', TAKEN, 0, -1)) do
  first_seen[id] = redis.call('HGET', SEEN_TAKEN, id) or whole(now)
end
redis.call('DEL', SEEN_TAKEN)
for id, seen in pairs(first_seen) do
  if now - seen < PATIENCE_US then
    redis.call('HSET', SEEN_TAKEN, id, seen)
  else
    redis.call('LREM', TAKEN, 0, id)
    if field(id, 'status') == 'queued' then
      redis.call('LPUSH', QUEUE, id)
      note_recovered(id)
    end
  end
end

-- `rq empty` removes RQ's tickets of all queued jobs. The operator means them not to run.
for _, owner in ipairs(redis.call('ZRANGE', TURNS, 0, -1)) do
  for _ = 1, 1000 do
    local id = oldest_queued(owner)
    if not id or redis.call('EXISTS', TICKET .. id) == 1 then break end
    redis.call('HSET', job_key(id), 'error', 'The operator emptied the queue before the job ran.')
    end_job(id, 'cancelled', 'cancelled')
  end
end
return recovered
