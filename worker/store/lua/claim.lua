-- RQ has handed a job to this worker, which gives it a turn. The turn goes to the owner with the
-- fewest running jobs, and among those to the one that has waited longest.
-- Takes the lease on that owner's next job, and returns its id and what running it needs.
local handed, token = ARGV[1], ARGV[2]

local function already_claimed()  -- by a call whose answer was lost
  for _, id in ipairs(redis.call('ZRANGE', LEASES, 0, -1)) do
    if holds_lease(id, token) then return id end
  end
end

local function next_job(handed_owner)
  local chosen, fewest
  for _, owner in ipairs(redis.call('ZRANGE', TURNS, 0, -1)) do
    local running = count_of(owner, 'running')
    if owner ~= handed_owner and count_of(owner, 'queued') == 0 then
      redis.call('ZREM', TURNS, owner)
    elseif (not chosen or running < fewest) and free_places(owner) > 0 then
      chosen, fewest = owner, running
    end
  end
  if not chosen then return end
  redis.call('ZADD', TURNS, whole(now), chosen)
  local oldest = oldest_queued(chosen)
  if chosen ~= handed_owner then return oldest end
  local is_anothers = oldest and free_places(chosen) > 1 and redis.call('LPOS', TAKEN, oldest)
  return not is_anothers and oldest or handed
end

local function claim()
  if is_handed_back(handed) then return end
  local was_taken = redis.call('LREM', TAKEN, 1, handed) == 1
  local owner = field(handed, 'status') == 'queued' and field(handed, 'owner')
  if owner then await_turn(owner) end  -- an older release queued it
  local id = next_job(owner)
  if id ~= handed and owner and was_taken then
    if free_places(owner) > 0 then redis.call('LPUSH', QUEUE, handed) else redis.call('RPUSH', parked_key(owner), handed) end
  end
  if not id then return end
  if not (id == handed and was_taken) then dequeue(id) end
  redis.call('HSET', job_key(id), 'token', token, 'started', whole(now))
  set_status(id, 'running')
  observe('wait', now - field(id, 'created'))
  if free_places(field(id, 'owner')) < math.huge then return id end
  -- A multistart of an owner without a cap invites the other workers to help.
  for _ = 2, math.min(field(id, 'starts'), redis.call('ZCOUNT', WORKERS, whole(now), '+inf')) do
    redis.call('COPY', TICKET .. id, TICKET .. id .. HELP)
    redis.call('RPUSH', QUEUE, id .. HELP)
  end
  return id
end

local id = already_claimed() or claim()
if not id then return false end
local needed, bytes = assignment(id), 0
for _, value in ipairs(needed) do bytes = bytes + #(value or '') end
renew_lease(id, bytes)
return {id, unpack(needed)}
