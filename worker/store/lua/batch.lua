-- A batch's format, then the id and the status of each of its jobs that is still stored.
local id, owner = unpack(ARGV)

local stored_owner, format, size = unpack(redis.call('HMGET', batch_key(id), 'owner', 'format', 'size'))
if stored_owner ~= owner then return false end
local found = {format}
for number = 0, size - 1 do
  local job = member_id(id, number)
  local status = field(job, 'status')
  if status then table.insert(found, {job, status}) end
end
return found
