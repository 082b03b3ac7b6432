-- Renews a lease and adds to the log. Returns what the worker should do.
local id, token, bytes_to_come = unpack(ARGV, 1, 3)

if not holds_lease(id, token) then return 'drop' end
renew_lease(id, bytes_to_come)
append_rows(id, 4)
if #ARGV > 4 then announce(id, 'running') end
return field(id, 'cancel') and 'cancel' or 'continue'
