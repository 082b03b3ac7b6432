-- Forgets a job. A worker that is running it finds its lease gone. Returns whether there was one.
local id, owner = unpack(ARGV)

if field(id, 'owner') ~= owner then return 0 end
local status = field(id, 'status')
if is_live(status) then leave_queue(id) end
redis.call('ZREM', index_key(owner, status), id)
redis.call('ZREM', CALLBACKS, id)
redis.call('DEL', job_key(id), log_key(id))
announce(id, 'deleted')
return 1
