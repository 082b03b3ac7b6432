-- An API node runs this again and again for each owner that it knows, with its cap or 0.
local owner, cap = ARGV[1], tonumber(ARGV[2])
local AT_ONCE, COUNTED = 500, PREFIX .. 'counted:' .. owner  -- status -> how far the count has come

if cap == 0 then
  redis.call('HDEL', CAPS, owner)
elseif tonumber(redis.call('HGET', CAPS, owner)) ~= cap then
  redis.call('HSET', CAPS, owner, cap)
end
unpark(owner)

-- An older release queues jobs without entering their owner for a turn.
if count_of(owner, 'queued') > 0 then await_turn(owner) end

-- Jobs of format 1 are on no ledger yet.
for _, status in ipairs(ENDED) do
  local after = redis.call('HGET', COUNTED, status) or 0
  if after ~= 'all' then
    local page = redis.call('ZRANGE', index_key(owner, status), '(' .. after, '+inf', 'BYSCORE', 'LIMIT', 0, AT_ONCE, 'WITHSCORES')
    for k = 1, #page, 2 do
      if field(page[k], 'owner') and not field(page[k], 'charge') then charge_ended(page[k]) end
    end
    redis.call('HSET', COUNTED, status, #page == 2 * AT_ONCE and page[#page] or 'all')
  end
end

for _, account in ipairs(redis.call('HKEYS', ledger_key(owner))) do
  if has_expired(account) then redis.call('HDEL', ledger_key(owner), account) end
end
-- A worker of an older release ends a job without freeing its reservation.
if count_of(owner, 'queued') + count_of(owner, 'running') == 0 then
  redis.call('HDEL', ledger_key(owner), 'live')
  redis.call('HDEL', RESERVED, owner)
end
