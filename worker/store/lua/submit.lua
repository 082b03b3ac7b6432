-- Stores jobs and queues them: all of them or, if something is in the way, none.
-- `id` is that of the one job, or of their batch.
-- Returns {'created', time, job ids}, {'exists', fingerprint}, {'warm_start'}, {'late'}, {'size'}
-- or {limit, seconds to wait}.
local id, is_batch, owner, request_id, fingerprint, warm_start, shared = unpack(ARGV, 1, 7)
local count, max_queued, rate_limit = tonumber(ARGV[8]), tonumber(ARGV[9]), tonumber(ARGV[10])
local callers, deadline = tonumber(ARGV[11]), tonumber(ARGV[12])

-- The other arguments are lists, each after its length: what each job reserves, then the names and
-- values of RQ's ticket, then those of each job's record.
local position = 13
local function next_list()
  local list, first = {}, position + 1
  position = first + ARGV[position]
  for k = first, position - 1 do table.insert(list, ARGV[k]) end
  return list
end

local key = is_batch == '1' and batch_key(id) or job_key(id)
local known = redis.call('HGET', key, 'fingerprint')
if known then return {'exists', known} end
if now > deadline then return {'late', 0} end

local warm = warm_start ~= '' and field(warm_start, 'owner') == owner and field(warm_start, 'result')
if warm_start ~= '' and not warm then return {'warm_start', 0} end

local reserved, sent, to_come = next_list(), 0, #(warm or '') + count * JOB_OVERHEAD
for _, argument in ipairs(ARGV) do sent = sent + #argument end
for _, bytes in ipairs(reserved) do to_come = to_come + bytes end
local lack = lack_of_room(owner, callers, sent, to_come)
if lack then return {lack, 30} end
local is_full = redis.call('LLEN', QUEUE) + redis.call('LLEN', parked_key(owner)) + count > max_queued
if is_full and count_of(owner, 'queued') + count > math.floor(max_queued / callers) then return {'queue', 5} end
if rate_limit > 0 then
  local counter = PREFIX .. 'rate:' .. owner
  if (redis.call('GET', counter) or 0) + count > rate_limit then
    return {'rate', math.ceil(redis.call('PTTL', counter) / 1000)}
  end
  redis.call('INCRBY', counter, count)
  redis.call('EXPIRE', counter, 60, 'NX')
end

if tonumber(redis.call('GET', CALLERS)) ~= callers then redis.call('SET', CALLERS, callers) end
redis.call('HSET', key, 'fingerprint', fingerprint)
if warm then redis.call('HSET', key, 'warm', warm) end
if is_batch == '1' then
  redis.call('HSET', key, 'format', FORMAT, 'owner', owner, 'size', count, 'live', count, 'kept', count, 'problem', shared)
  charge(key, 'live', stored_bytes(key), 0)
end

local ticket, jobs = next_list(), {}
for number = 0, count - 1 do
  local job = is_batch == '1' and member_id(id, number) or id
  -- A microsecond apart, since lists are paged by this time.
  redis.call('HSET', job_key(job), 'format', FORMAT, 'owner', owner, 'request_id', request_id, 'created', whole(now + number), unpack(next_list()))
  if is_batch == '1' then redis.call('HSET', job_key(job), 'batch', id) end
  charge(job_key(job), 'live', stored_bytes(job_key(job)), tonumber(reserved[number + 1]))
  redis.call('HSET', TICKET .. job, unpack(ticket))
  set_status(job, 'queued')
  redis.call('RPUSH', QUEUE, job)
  table.insert(jobs, job)
end
redis.call('SADD', QUEUES, QUEUE)  -- for `rq info`
return {'created', whole(now), jobs}
