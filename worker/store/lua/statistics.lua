-- How many jobs wait, how many run and how many workers live; the memory; the queued jobs, the
-- running jobs and the bytes of each owner that is given; and every counter.
local of_owners = {}
for position, owner in ipairs(ARGV) do
  of_owners[position] = {count_of(owner, 'queued'), count_of(owner, 'running'), held_by(owner)}
end
return {
  redis.call('LLEN', QUEUE) + redis.call('LLEN', TAKEN),
  redis.call('ZCARD', LEASES),
  redis.call('ZCOUNT', WORKERS, whole(now), '+inf'),
  {memory()},
  of_owners,
  redis.call('HGETALL', METRICS),
}
