-- A job that has not ended is in exactly one place: QUEUE; TAKEN, where RQ moves it for a worker
-- that is about to claim it; or LEASES. Each script moves it in one step, so no crash can drop it.

local LEASES = PREFIX .. 'leases'    -- job id -> when its worker's lease ends
local TURNS = PREFIX .. 'turns'      -- owner who has queued jobs -> when its last turn was
local METRICS = PREFIX .. 'metrics'
local ASSIGNMENT = {'format', 'time_limit', 'problem', 'task', 'warm'}  -- what running a job needs
local LEASE_US = 10e6

local clock = redis.call('TIME')
local now = clock[1] * 1e6 + clock[2]  -- in microseconds, by the one clock that all machines share

local function whole(number) return string.format('%.0f', number) end
local function job_key(id) return PREFIX .. 'job:' .. id end
local function log_key(id) return PREFIX .. 'log:' .. id end
local function starts_key(id) return PREFIX .. 'starts:' .. id end
local function batch_key(id) return PREFIX .. 'batch:' .. id end
local function member_id(batch, number) return batch .. '-' .. number end
local function index_key(owner, status) return PREFIX .. 'index:' .. owner .. ':' .. status end
local function field(id, name) return redis.call('HGET', job_key(id), name) end
-- Those who wait also poll, so a user who may not publish loses only time.
local function announce(id, status) redis.pcall('PUBLISH', CHANGES, id .. ' ' .. status) end
local function is_live(status) return status == 'queued' or status == 'running' end

local function count_of(owner, status) return redis.call('ZCARD', index_key(owner, status)) end
local function oldest_queued(owner) return redis.call('ZRANGE', index_key(owner, 'queued'), 0, 0)[1] end

-- Whether a job of another owner than this job's has been waiting for so long.
local function others_wait(id, microseconds)
  for _, owner in ipairs(redis.call('ZRANGE', TURNS, 0, -1)) do
    local waiting = owner ~= field(id, 'owner') and oldest_queued(owner)
    if waiting and now - field(waiting, 'created') >= microseconds then return true end
  end
  return false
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

local function await_turn(owner)
  redis.call('ZADD', TURNS, 'NX', whole(now), owner)
end

-- Returns the index that the job is now listed in.
local function set_status(id, status)
  local owner, before, created = unpack(redis.call('HMGET', job_key(id), 'owner', 'status', 'created'))
  if before then redis.call('ZREM', index_key(owner, before), id) end
  redis.call('ZADD', index_key(owner, status), created, id)
  if status == 'queued' then await_turn(owner) end
  redis.call('HSET', job_key(id), 'status', status)
  announce(id, status)
  return index_key(owner, status)
end

local function dismiss_helpers(id)
  if redis.call('DEL', TICKET .. id .. HELP) == 1 then redis.call('LREM', QUEUE, 0, id .. HELP) end
  redis.call('DEL', starts_key(id))
  redis.call('HDEL', job_key(id), 'last_start')
end

-- For a live job that ends or is deleted.
local function leave_queue(id)
  local batch = field(id, 'batch')
  if batch and redis.call('HINCRBY', batch_key(batch), 'live', -1) == 0 then
    redis.call('PEXPIRE', batch_key(batch), TTL_MS)
    announce(batch, 'finished')
  end
  dismiss_helpers(id)
  if redis.call('ZREM', LEASES, id) == 0 then
    redis.call('LREM', QUEUE, 1, id)
    redis.call('LREM', TAKEN, 1, id)
  end
  redis.call('DEL', TICKET .. id)
end

-- ARGV[first] is the number of the first row, and the rows follow. One that is already there, from
-- a call whose answer was lost, is passed over.
local function append_rows(id, first)
  if #ARGV == first then return end
  local stored = redis.call('LLEN', log_key(id))
  for from = first + 1 + math.max(0, stored - ARGV[first]), #ARGV, 1000 do
    redis.call('RPUSH', log_key(id), unpack(ARGV, from, math.min(from + 999, #ARGV)))
  end
  redis.call('HSET', job_key(id), 'progress', ARGV[#ARGV])
end

local function end_job(id, status, outcome, method)
  leave_queue(id)
  local index = set_status(id, status)
  redis.call('HDEL', job_key(id), 'task', 'warm', 'token', 'cancel')
  if field(id, 'callback_url') then redis.call('ZADD', CALLBACKS, whole(now), id) end
  redis.call('HSET', job_key(id), 'outcome', outcome, 'ended', whole(now), 'expires', whole(now + TTL_MS * 1000))
  redis.call('PEXPIRE', job_key(id), TTL_MS)
  redis.call('PEXPIRE', log_key(id), TTL_MS)
  if redis.call('PTTL', index) < TTL_MS then redis.call('PEXPIRE', index, TTL_MS) end
  -- Each new entry takes out up to two whose job has expired, so the index cannot grow for ever.
  for _, oldest in ipairs(redis.call('ZRANGE', index, 0, 1)) do
    if redis.call('EXISTS', job_key(oldest)) == 0 then redis.call('ZREM', index, oldest) end
  end
  redis.call('HINCRBY', METRICS, 'jobs:' .. (method or field(id, 'method')) .. ':' .. outcome, 1)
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
  redis.call('HDEL', job_key(id), 'token', 'started', 'progress')
  set_status(id, 'queued')
  redis.call('LPUSH', QUEUE, id)
end

-- Ends a queued job at once, and asks the worker of a running one to.
local function cancel(id)
  local status = field(id, 'status')
  if status == 'queued' then end_job(id, 'cancelled', 'cancelled') end
  if status == 'running' then redis.call('HSET', job_key(id), 'cancel', 1) end
end
