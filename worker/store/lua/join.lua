-- Lets a worker help with a running multistart. Returns the run's token, and what the work needs.
local id = ARGV[1]

if is_handed_back(id .. HELP) then return false end
redis.call('LREM', TAKEN, 1, id .. HELP)
if field(id, 'status') ~= 'running' or field(id, 'cancel') then return false end
if others_wait(id, 0) then
  redis.call('RPUSH', QUEUE, id .. HELP)
  return false
end
return {field(id, 'token'), unpack(assignment(id))}
