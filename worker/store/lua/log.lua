-- Some fields of a job, and some rows of its log. A full Redis would refuse a transaction.
local id, first, last = unpack(ARGV, 1, 3)

return {redis.call('HMGET', job_key(id), unpack(ARGV, 4)), redis.call('LRANGE', log_key(id), first, last)}
