-- Ends a queued job at once, and asks the worker of a running one to.
local id, owner = unpack(ARGV)

if field(id, 'owner') ~= owner then return end
local status = field(id, 'status')
if status == 'queued' then end_job(id, 'cancelled', 'cancelled') end
if status == 'running' then redis.call('HSET', job_key(id), 'cancel', 1) end
