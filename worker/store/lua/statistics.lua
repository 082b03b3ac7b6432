-- How many jobs wait, how many run and how many workers live; the memory; the queued jobs, the
-- running jobs and the bytes of each owner that is given; and every counter.
local of_owners = {}
for position, owner in ipairs(ARGV) do
  of_owners[position] = {count_of(owner, 'queued'), count_of(owner, 'running'), held_by(owner)}
end
-- A capped owner's jobs stay in the queue until a free worker parks them.
local depth = redis.call('LLEN', QUEUE) + redis.call('LLEN', TAKEN)
for _, owner in ipairs(redis.call('HKEYS', CAPS)) do
  local unparked = count_of(owner, 'queued') - redis.call('LLEN', parked_key(owner))
  depth = depth - math.max(0, unparked - math.max(0, free_places(owner)))
end
return {
  math.max(0, depth),
  redis.call('ZCARD', LEASES),
  redis.call('ZCOUNT', WORKERS, whole(now), '+inf'),
  {memory()},
  of_owners,
  redis.call('HGETALL', METRICS),
}
