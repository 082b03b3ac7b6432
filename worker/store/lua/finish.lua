-- Ends a job, unless its lease has passed to another run. Returns whether it did.
local id, token, status, outcome, method, objective, text = unpack(ARGV, 1, 7)

if not holds_lease(id, token) then return 0 end
append_rows(id, 8)
redis.call('HSET', job_key(id), status == 'failed' and 'error' or 'result', text)
if objective ~= '' then redis.call('HSET', job_key(id), 'objective', objective) end
local took = math.max(0, now - field(id, 'started'))
observe('solve', took)
redis.call('HINCRBY', METRICS, 'solving:' .. field(id, 'owner'), whole(took))
end_job(id, status, outcome, method ~= '' and method)
return 1
