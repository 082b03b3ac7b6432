-- A job that has not ended is in exactly one place: QUEUE; TAKEN, where RQ moves it for a worker
-- that is about to claim it; its owner's parked jobs; or LEASES. Each script moves it in one step,
-- so no crash can drop it.

local LEASE_US = 10e6

-- What running a job needs: its format, time limit, request, task and warm start, what its batch
-- holds of the request, its owner and its request's id.
local function assignment(id)
  local found = redis.call('HMGET', job_key(id), 'format', 'time_limit', 'problem', 'task', 'warm', 'batch', 'owner', 'request_id')
  if found[6] then
    local shared, warm = unpack(redis.call('HMGET', batch_key(found[6]), 'problem', 'warm'))
    found[5], found[6] = found[5] or warm, shared
  end
  return found
end

-- A worker that was waiting for a job when `rq suspend` ran is handed one all the same.
local function is_handed_back(entry)
  if redis.call('EXISTS', SUSPENDED) == 0 then return false end
  if redis.call('LREM', TAKEN, 1, entry) == 1 then redis.call('LPUSH', QUEUE, entry) end
  return true
end

local function holds_lease(id, token)
  return field(id, 'token') == token
end

-- The worker can say nothing more until these bytes have passed between it and Redis.
local function renew_lease(id, bytes)
  redis.call('ZADD', LEASES, whole(now + LEASE_US + 1e6 * bytes / SLOWEST_LINK), id)
end

-- Counts a duration in a histogram whose buckets end at 4^k milliseconds.
local function observe(name, microseconds)
  local bucket = math.max(0, math.ceil(math.log(math.max(microseconds, 1) / 1000) / math.log(4)))
  redis.call('HINCRBY', METRICS, name .. ':bucket:' .. bucket, 1)
  redis.call('HINCRBY', METRICS, name .. ':sum', whole(math.max(microseconds, 0)))
end

-- Returns the index that the job is now listed in.
local function set_status(id, status)
  local owner, before, created = unpack(redis.call('HMGET', job_key(id), 'owner', 'status', 'created'))
  if before then redis.call('ZREM', index_key(owner, before), id) end
  redis.call('ZADD', index_key(owner, status), created, id)
  if status == 'queued' then await_turn(owner) end
  if before == 'running' then unpark(owner) end
  redis.call('HSET', job_key(id), 'status', status)
  announce(id, status)
  return index_key(owner, status)
end

local function dismiss_helpers(id)
  if redis.call('DEL', TICKET .. id .. HELP) == 1 then redis.call('LREM', QUEUE, 0, id .. HELP) end
  redis.call('DEL', starts_key(id))
  redis.call('HDEL', job_key(id), 'last_start')
end

-- A batch holds what its members share, so it must outlast them all.
local function leave_batch(batch)
  local key = batch_key(batch)
  local expires = math.max(now + TTL_MS * 1000, tonumber(redis.call('HGET', key, 'expires') or 0))
  redis.call('HSET', key, 'expires', whole(expires))
  if redis.call('HINCRBY', key, 'live', -1) > 0 then return end
  redis.call('HDEL', key, 'warm')
  redis.call('PEXPIREAT', key, whole(expires / 1000 + 1000))
  if redis.call('HEXISTS', key, 'owner') == 1 then charge_until(key, expires, 0) end
  announce(batch, 'finished')
end

-- For a live job that ends or is deleted.
local function leave_queue(id)
  local batch = field(id, 'batch')
  if batch then leave_batch(batch) end
  dismiss_helpers(id)
  if redis.call('ZREM', LEASES, id) == 0 then dequeue(id) end
  redis.call('DEL', TICKET .. id)
end

-- ARGV[first] is the number of the first row, and the rows follow. One that is already there, from
-- a call whose answer was lost, is passed over. A log that has been truncated takes no more.
local function append_rows(id, first)
  if #ARGV == first then return end
  redis.call('HSET', job_key(id), 'progress', ARGV[#ARGV])
  if field(id, 'truncated') then return end
  local stored = redis.call('LLEN', log_key(id))
  local new, bytes = first + 1 + math.max(0, stored - ARGV[first]), 0
  for k = new, #ARGV do bytes = bytes + #ARGV[k] end
  if stored + #ARGV - new >= LOG_ROWS and not reserve_more(id, bytes) then
    return redis.call('HSET', job_key(id), 'truncated', 1)
  end
  redis.call('HINCRBY', job_key(id), 'log_bytes', bytes)
  for from = new, #ARGV, 1000 do
    redis.call('RPUSH', log_key(id), unpack(ARGV, from, math.min(from + 999, #ARGV)))
  end
end

local function end_job(id, status, outcome, method)
  leave_queue(id)
  local index = set_status(id, status)
  redis.call('HDEL', job_key(id), 'task', 'warm', 'token', 'cancel')
  if field(id, 'callback_url') then redis.call('ZADD', CALLBACKS, whole(now), id) end
  redis.call('HSET', job_key(id), 'outcome', outcome, 'ended', whole(now), 'expires', whole(now + TTL_MS * 1000))
  charge_ended(id)
  redis.call('PEXPIRE', job_key(id), TTL_MS)
  redis.call('PEXPIRE', log_key(id), TTL_MS)
  if redis.call('PTTL', index) < TTL_MS then redis.call('PEXPIRE', index, TTL_MS) end
  -- Each new entry takes out up to two whose job has expired, so the index cannot grow for ever.
  for _, oldest in ipairs(redis.call('ZRANGE', index, 0, 1)) do
    if redis.call('EXISTS', job_key(oldest)) == 0 then redis.call('ZREM', index, oldest) end
  end
  redis.call('HINCRBY', METRICS, 'jobs:' .. (method or field(id, 'method')) .. ':' .. outcome, 1)
  redis.call('HINCRBY', METRICS, 'ended:' .. field(id, 'owner') .. ':' .. outcome, 1)
end

-- Ends a run that gave no result. One with a cause counts against the job's attempts.
local function give_back(id, cause, max_attempts)
  if field(id, 'cancel') then return end_job(id, 'cancelled', 'cancelled') end
  if cause ~= '' then
    redis.call('HINCRBY', METRICS, 'lost_runs', 1)
    local failures = redis.call('HINCRBY', job_key(id), 'failures', 1)
    if failures >= tonumber(max_attempts) then
      local reason = 'The job was given up after ' .. failures .. ' attempts. In the last, ' .. cause
      redis.call('HSET', job_key(id), 'error', reason)
      return end_job(id, 'failed', 'failed')
    end
  end
  redis.call('ZREM', LEASES, id)
  redis.call('DEL', log_key(id))
  dismiss_helpers(id)
  redis.call('HDEL', job_key(id), 'token', 'started', 'progress', 'truncated', 'log_bytes')
  set_status(id, 'queued')
  redis.call('LPUSH', QUEUE, id)
end

-- Ends a queued job at once, and asks the worker of a running one to.
local function cancel(id)
  local status = field(id, 'status')
  if status == 'queued' then end_job(id, 'cancelled', 'cancelled') end
  if status == 'running' then redis.call('HSET', job_key(id), 'cancel', 1) end
end

-- A worker that is running the job finds its lease gone.
local function forget(id)
  local owner, status, batch = unpack(redis.call('HMGET', job_key(id), 'owner', 'status', 'batch'))
  if is_live(status) then leave_queue(id) end
  redis.call('ZREM', index_key(owner, status), id)
  if status == 'running' then unpark(owner) end
  redis.call('ZREM', CALLBACKS, id)
  discharge(job_key(id))
  redis.call('DEL', job_key(id), log_key(id))
  announce(id, 'deleted')
  local key = batch and batch_key(batch)
  if key and redis.call('HEXISTS', key, 'kept') == 1 and redis.call('HINCRBY', key, 'kept', -1) == 0 then
    redis.call('HDEL', key, 'problem')
    discharge(key)
  end
end
