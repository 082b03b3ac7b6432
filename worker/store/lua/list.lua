-- The ids of an owner's newest jobs that were created before a time, in the statuses that follow.
local owner, before, limit = ARGV[1], ARGV[2], tonumber(ARGV[3])

local found = {}
for position = 4, #ARGV do
  local index, from, wanted = index_key(owner, ARGV[position]), before, #found + limit
  repeat
    local page = redis.call('ZRANGE', index, '(' .. from, 0, 'BYSCORE', 'REV', 'LIMIT', 0, limit, 'WITHSCORES')
    for k = 1, #page, 2 do
      from = page[k + 1]
      if redis.call('EXISTS', job_key(page[k])) == 1 then
        table.insert(found, {id = page[k], created = tonumber(from)})
      end
    end
  until #page == 0 or #found >= wanted
end
table.sort(found, function(a, b) return a.created > b.created end)

local ids = {}
for k = 1, math.min(limit, #found) do ids[k] = found[k].id end
return ids
