-- How many jobs wait, how many run, how many workers live; then every counter.
return {
  redis.call('LLEN', QUEUE) + redis.call('LLEN', TAKEN),
  redis.call('ZCARD', LEASES),
  redis.call('ZCOUNT', WORKERS, whole(now), '+inf'),
  redis.call('HGETALL', METRICS),
}
