-- Owners take turns, and one may have a cap on its running jobs. While it is at that cap, its
-- jobs are parked outside QUEUE, so that they keep no worker busy.

local TURNS = PREFIX .. 'turns'  -- owner who has queued jobs -> when its last turn was
local CAPS = PREFIX .. 'caps'    -- owner -> the most of its jobs that may run

local function parked_key(owner) return PREFIX .. 'parked:' .. owner end
local function await_turn(owner) redis.call('ZADD', TURNS, 'NX', whole(now), owner) end

local function free_places(owner)
  local cap = redis.call('HGET', CAPS, owner)
  return cap and cap - count_of(owner, 'running') or math.huge
end

local function unpark(owner)
  local count = redis.call('LLEN', parked_key(owner))
  count = count > 0 and math.min(count, free_places(owner)) or 0
  local ids = count > 0 and redis.call('LPOP', parked_key(owner), count) or {}
  for k = #ids, 1, -1 do redis.call('LPUSH', QUEUE, ids[k]) end
end

-- Takes a queued job from wherever it waits.
local function dequeue(id)
  for _, list in ipairs({TAKEN, QUEUE, parked_key(field(id, 'owner'))}) do
    if redis.call('LREM', list, 1, id) == 1 then return end
  end
end

-- Whether a job of another owner than this job's could have run for so long.
local function others_wait(id, microseconds)
  for _, owner in ipairs(redis.call('ZRANGE', TURNS, 0, -1)) do
    local waiting = owner ~= field(id, 'owner') and free_places(owner) > 0 and oldest_queued(owner)
    if waiting and now - field(waiting, 'created') >= microseconds then return true end
  end
  return false
end
