local id, owner = unpack(ARGV)

local stored_owner, size = unpack(redis.call('HMGET', batch_key(id), 'owner', 'size'))
if stored_owner ~= owner then return end
for number = 0, size - 1 do cancel(member_id(id, number)) end
