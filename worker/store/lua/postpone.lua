-- Puts off a callback for at least so many seconds. As a script, it also runs on a full Redis.
redis.call('ZADD', CALLBACKS, 'XX', 'GT', whole(now + 1e6 * ARGV[2]), ARGV[1])
