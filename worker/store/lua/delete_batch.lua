-- Forgets a batch and its jobs. Returns whether there was one.
local id, owner = unpack(ARGV)

local stored_owner, size = unpack(redis.call('HMGET', batch_key(id), 'owner', 'size'))
if stored_owner ~= owner then return 0 end
for number = 0, size - 1 do
  if field(member_id(id, number), 'status') then forget(member_id(id, number)) end
end
discharge(batch_key(id))
redis.call('DEL', batch_key(id))
return 1
