-- Forgets a job. Returns whether there was one.
local id, owner = unpack(ARGV)

if field(id, 'owner') ~= owner then return 0 end
forget(id)
return 1
