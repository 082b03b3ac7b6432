-- Whether a helper of the run with this token may go on. It makes way for another owner's job that
-- no other worker has taken, and comes back afterwards.
local id, token = ARGV[1], ARGV[2]
local PATIENCE_US = 1e6

if not holds_lease(id, token) or field(id, 'cancel') then return false end
if not others_wait(id, PATIENCE_US) then return true end
redis.call('RPUSH', QUEUE, id .. HELP)
return false
