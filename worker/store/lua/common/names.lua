-- The keys, the clock, and the questions that every script asks.

local LEASES = PREFIX .. 'leases'  -- job id -> when its worker's lease ends
local METRICS = PREFIX .. 'metrics'
local LIVE, ENDED = {'queued', 'running'}, {'finished', 'failed', 'cancelled'}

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

local function bytes_in(key, ...)
  local total = 0
  for _, name in ipairs({...}) do total = total + redis.call('HSTRLEN', key, name) end
  return total
end
