-- Stores jobs and queues them: all of them or, if something is in the way, none.
-- `id` is that of the one job, or of their batch.
-- Returns {'created', time, job ids}, {'exists', fingerprint}, {'warm_start'}, {'late'}, {'size'}
-- or {limit, seconds to wait}.
local id, is_batch, owner, fingerprint, warm_start = unpack(ARGV, 1, 5)
local count, max_queued, rate_limit = tonumber(ARGV[6]), tonumber(ARGV[7]), tonumber(ARGV[8])
local keys, deadline = tonumber(ARGV[9]), tonumber(ARGV[10])
local MEMORY_SHARE = 0.8  -- the rest is for the logs and results of accepted jobs
local OPEN_SHARE = 0.7    -- beyond this, the room is for keys that hold less than their part of it
local SAMPLES, BYTES_PER_JOB, BYTES_PER_ROW = 50, 1000, 300

-- From a sample of each status, which costs nothing while there is room, and cannot go stale.
local function bytes_held()
  local total = 0
  for _, status in ipairs({'queued', 'running', 'finished', 'failed', 'cancelled'}) do
    local sample, bytes = redis.call('ZRANDMEMBER', index_key(owner, status), SAMPLES), 0
    for _, job in ipairs(sample) do
      bytes = bytes + BYTES_PER_JOB * redis.call('EXISTS', job_key(job))
        + BYTES_PER_ROW * redis.call('LLEN', log_key(job))
      for _, name in ipairs({'problem', 'task', 'warm', 'result'}) do
        bytes = bytes + redis.call('HSTRLEN', job_key(job), name)
      end
    end
    total = total + bytes / math.max(1, #sample) * count_of(owner, status)
  end
  return total
end

local key = is_batch == '1' and batch_key(id) or job_key(id)
local known = redis.call('HGET', key, 'fingerprint')
if known then return {'exists', known} end
if now > deadline then return {'late', 0} end

local warm = warm_start ~= '' and field(warm_start, 'owner') == owner and field(warm_start, 'result')
if warm_start ~= '' and not warm then return {'warm_start', 0} end

local memory = redis.call('INFO', 'memory')
local most = tonumber(memory:match('\nmaxmemory:(%d+)'))
local needed = tonumber(memory:match('\nused_memory:(%d+)')) + count * #(warm or '')
local open = OPEN_SHARE * most
if most > 0 and needed > open then
  local own = count * #(warm or '')
  for _, argument in ipairs(ARGV) do own = own + #argument end
  if own > MEMORY_SHARE * most then return {'size', 0} end
  if needed > MEMORY_SHARE * most then return {'memory', 30} end
  -- The estimate leaves out Redis's own overhead, so half of a key's part counts as all of it.
  if keys > 1 and own + bytes_held() > open / keys / 2 then return {'own_memory', 30} end
end
local is_full = redis.call('LLEN', QUEUE) + count > max_queued
if is_full and count_of(owner, 'queued') + count > math.floor(max_queued / keys) then return {'queue', 5} end
if rate_limit > 0 then
  local counter = PREFIX .. 'rate:' .. owner
  if (redis.call('GET', counter) or 0) + count > rate_limit then
    return {'rate', math.ceil(redis.call('PTTL', counter) / 1000)}
  end
  redis.call('INCRBY', counter, count)
  redis.call('EXPIRE', counter, 60, 'NX')
end

-- The other arguments are lists of names and values, each after its length: first RQ's ticket,
-- then the record of each job.
local position = 11
local function next_list()
  local first = position + 1
  position = first + ARGV[position]
  return {unpack(ARGV, first, position - 1)}
end

local ticket, jobs = next_list(), {}
for number = 0, count - 1 do
  local job = is_batch == '1' and member_id(id, number) or id
  -- A microsecond apart, since lists are paged by this time.
  redis.call('HSET', job_key(job), 'format', FORMAT, 'owner', owner, 'created', whole(now + number), unpack(next_list()))
  if warm then redis.call('HSET', job_key(job), 'warm', warm) end
  if is_batch == '1' then redis.call('HSET', job_key(job), 'batch', id) end
  redis.call('HSET', TICKET .. job, unpack(ticket))
  set_status(job, 'queued')
  redis.call('RPUSH', QUEUE, job)
  table.insert(jobs, job)
end
redis.call('SADD', QUEUES, QUEUE)  -- for `rq info`
redis.call('HSET', key, 'fingerprint', fingerprint)
if is_batch == '1' then redis.call('HSET', key, 'format', FORMAT, 'owner', owner, 'size', count, 'live', count) end
return {'created', whole(now), jobs}
