-- Gives some of a former owner's jobs to this one, when a key has been given a name.
-- Returns how many, and the former owners whose idempotency keys may still be in use.
local owner, former = unpack(ARGV)
local AT_ONCE, FORMERS = 200, PREFIX .. 'formers:' .. owner

local function hand_over(key)
  if redis.call('HGET', key, 'owner') ~= former then return end
  local account, bytes, reserved = discharge(key)
  redis.call('HSET', key, 'owner', owner)
  if account then charge(key, account, bytes, reserved) end
end

local moved = 0
for _, status in ipairs({LIVE[1], LIVE[2], unpack(ENDED)}) do
  local from, to = index_key(former, status), index_key(owner, status)
  local lifetime = redis.call('PTTL', from)
  local entries = redis.call('ZPOPMAX', from, AT_ONCE)
  for k = 1, #entries, 2 do
    local id, batch = entries[k], field(entries[k], 'batch')
    hand_over(job_key(id))
    if batch then hand_over(batch_key(batch)) end
    redis.call('ZADD', to, entries[k + 1], id)
    moved = moved + 1
  end
  if lifetime > 0 and redis.call('PTTL', to) < lifetime then redis.call('PEXPIRE', to, lifetime) end
end

if moved > 0 then
  redis.call('HDEL', CAPS, former)
  unpark(former)
  if count_of(owner, 'queued') > 0 then await_turn(owner) end
  redis.call('DEL', PREFIX .. 'counted:' .. owner)
  redis.call('SADD', FORMERS, former)
  redis.call('PEXPIRE', FORMERS, 2 * TTL_MS)
end
local secret = PREFIX .. 'secret:'
if redis.call('EXISTS', secret .. former) == 1 then redis.call('RENAMENX', secret .. former, secret .. owner) end
return {moved, redis.call('SMEMBERS', FORMERS)}
