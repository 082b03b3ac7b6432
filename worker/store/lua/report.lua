-- Renews a lease and adds to the log. Returns what the worker should do.
local id, token = ARGV[1], ARGV[2]

if not holds_lease(id, token) then return 'drop' end
renew_lease(id)
append_rows(id, 3)
if #ARGV > 3 then announce(id, 'running') end
return field(id, 'cancel') and 'cancel' or 'continue'
