-- A page of a batch's jobs: its format, the number of the first job after the page or -1, and the
-- ids of those that are still stored. A page with large results has fewer jobs, but at least one.
local id, owner, first, limit = ARGV[1], ARGV[2], tonumber(ARGV[3]), tonumber(ARGV[4])
local MOST_BYTES = 8e6

local stored_owner, format, size = unpack(redis.call('HMGET', batch_key(id), 'owner', 'format', 'size'))
if stored_owner ~= owner then return false end
local ids, bytes = {}, 0
for number = first, size - 1 do
  local job = member_id(id, number)
  if field(job, 'status') then
    bytes = bytes + bytes_in(job_key(job), 'result', 'progress')
    if #ids == limit or (#ids > 0 and bytes > MOST_BYTES) then return {format, number, ids} end
    table.insert(ids, job)
  end
end
return {format, -1, ids}
