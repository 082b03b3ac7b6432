-- Gives up a lease without a result.
local id, token, cause, max_attempts = unpack(ARGV)

if holds_lease(id, token) then give_back(id, cause, max_attempts) end
