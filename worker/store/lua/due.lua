-- Takes callbacks that are due. Each comes up again after a delay that grows, unless it is
-- delivered and removed first. Returns the job's id and owner, its request's id, the address
-- and the attempt.
-- The arguments are how many an owner may have under way, then the owner of each that is.
local most = tonumber(ARGV[1])
local DELAYS = {45, 60, 300, 1800, 2 * 3600, 5 * 3600, 10 * 3600, 14 * 3600, 20 * 3600, 24 * 3600}
local LOOKED_AT, CURSOR = 200, PREFIX .. 'callback-cursor'

local under_way, due = {}, {}
for position = 2, #ARGV do under_way[ARGV[position]] = (under_way[ARGV[position]] or 0) + 1 end

local function take(id)
  local owner, url = unpack(redis.call('HMGET', job_key(id), 'owner', 'callback_url'))
  if not url then return redis.call('ZREM', CALLBACKS, id) end
  if (under_way[owner] or 0) >= most then return end
  under_way[owner] = (under_way[owner] or 0) + 1
  local attempt = redis.call('HINCRBY', job_key(id), 'callback_attempts', 1)
  if DELAYS[attempt] then
    local jitter = 1 + math.random() / 10
    redis.call('ZADD', CALLBACKS, whole(now + DELAYS[attempt] * jitter * 1e6), id)
  else
    redis.call('ZREM', CALLBACKS, id)
  end
  table.insert(due, {id, owner, field(id, 'request_id'), url, attempt})
end

-- None may wait behind another owner's backlog. So look at the oldest, the newest, and a stretch
-- between them that moves on with each call.
local count = redis.call('ZCOUNT', CALLBACKS, 0, whole(now))
if count == 0 then return due end
local between = count > 2 * LOOKED_AT and redis.call('INCRBY', CURSOR, LOOKED_AT) % count or 0
local chosen, is_chosen = {}, {}
for _, first in ipairs({0, between, math.max(0, count - LOOKED_AT)}) do
  for _, id in ipairs(redis.call('ZRANGE', CALLBACKS, first, math.min(first + LOOKED_AT, count) - 1)) do
    if not is_chosen[id] then table.insert(chosen, id) end
    is_chosen[id] = true
  end
end
for _, id in ipairs(chosen) do take(id) end
return due
