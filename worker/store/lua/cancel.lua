local id, owner = unpack(ARGV)

if field(id, 'owner') == owner then cancel(id) end
