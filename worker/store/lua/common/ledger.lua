-- How much of Redis's memory each owner holds, and whether it may have more.
--
-- A job or a batch is charged to one account of its owner's ledger: 'live' until it ends, and then
-- the account of the period in which it expires. So an expiry needs no script.
-- A live job has also `reserved` the bytes of its log and its result.

local RESERVED = PREFIX .. 'reserved'  -- owner -> bytes
local CALLERS = PREFIX .. 'callers'    -- how many owners share the store
local JOB_OVERHEAD, PERIODS_PER_TTL = 1500, 100
local USABLE = 0.8  -- of maxmemory; the rest is for Redis's own buffers and for poor estimates
-- An owner may hold this many times the room that is still free, so there is always some for the
-- next. See Choudhury & Hahne, IEEE/ACM Trans. Networking 6 (1998).
local SHARE = 3
-- A lone owner harms no other, and may delete results as they come. It may book so many stores.
local OVERBOOKING = 4

local function ledger_key(owner) return PREFIX .. 'ledger:' .. owner end

local function add_to(key, name, bytes)
  if bytes ~= 0 and redis.call('HINCRBY', key, name, whole(bytes)) <= 0 then redis.call('HDEL', key, name) end
end

-- Takes a record off the books. Returns its account, its bytes and its reservation.
local function discharge(key)
  local owner, entry = unpack(redis.call('HMGET', key, 'owner', 'charge'))
  if not entry then return end
  local account, bytes, reserved = entry:match('(%S+) (%d+) (%d+)')
  add_to(ledger_key(owner), account, -bytes)
  add_to(RESERVED, owner, -reserved)
  redis.call('HDEL', key, 'charge')
  return account, tonumber(bytes), tonumber(reserved)
end

local function charge(key, account, bytes, reserved)
  local owner = redis.call('HGET', key, 'owner')
  add_to(ledger_key(owner), account, bytes)
  add_to(RESERVED, owner, reserved)
  redis.call('HSET', key, 'charge', account .. ' ' .. whole(bytes) .. ' ' .. whole(reserved))
end

local function stored_bytes(key) return JOB_OVERHEAD + bytes_in(key, 'problem', 'task', 'warm', 'result') end

local function charge_until(key, expires, more_bytes)
  local period = math.max(1e6, TTL_MS * 1000 / PERIODS_PER_TTL)
  discharge(key)
  charge(key, whole(math.ceil(expires / period) * period), stored_bytes(key) + more_bytes, 0)
end

local function charge_ended(id)
  -- Format 1 did not count the bytes of a log.
  local of_log = field(id, 'log_bytes') or redis.call('LLEN', log_key(id)) * bytes_in(job_key(id), 'progress')
  charge_until(job_key(id), field(id, 'expires') or now, of_log)
end

local function has_expired(account) return account ~= 'live' and tonumber(account) <= now end

local function held_by(owner)
  local total, accounts = tonumber(redis.call('HGET', RESERVED, owner) or 0), redis.call('HGETALL', ledger_key(owner))
  for k = 1, #accounts, 2 do
    if not has_expired(accounts[k]) then total = total + accounts[k + 1] end
  end
  return total
end

-- Returns the bytes that Redis uses, those that are reserved, and its maxmemory, which may be 0.
local function memory()
  local facts, reserved = redis.call('INFO', 'memory'), 0
  for _, bytes in ipairs(redis.call('HVALS', RESERVED)) do reserved = reserved + bytes end
  return tonumber(facts:match('\nused_memory:(%d+)')), reserved, tonumber(facts:match('\nmaxmemory:(%d+)'))
end

-- What is in the way of new jobs, if anything. The `sent` bytes are in Redis's memory already.
local function lack_of_room(owner, callers, sent, to_come)
  local used, reserved, most = memory()
  if most == 0 then return end
  local room, own = USABLE * most, sent + to_come
  if callers == 1 then
    if sent > room or own > OVERBOOKING * most then return 'size' end
    if used > room then return 'memory' end
    return used + reserved + to_come > OVERBOOKING * most and 'own_memory'
  end
  if own > SHARE * (room - own) then return 'size' end
  local free, held = room - used - reserved - to_come, held_by(owner)
  if held + own > SHARE * free then return held > math.max(own, free) and 'own_memory' or 'memory' end
end

-- For a running job whose log has outgrown its reservation. It gets twice the share of a new job.
local function reserve_more(id, bytes)
  local used, reserved, most = memory()
  local committed = used + reserved + bytes
  local fits = committed <= OVERBOOKING * most
  if tonumber(redis.call('GET', CALLERS) or 1) > 1 then
    fits = held_by(field(id, 'owner')) + bytes <= 2 * SHARE * (USABLE * most - committed)
  end
  if most > 0 and not fits then return false end
  local _, stored, before = discharge(job_key(id))
  charge(job_key(id), 'live', stored or 0, (before or 0) + bytes)
  return true
end
