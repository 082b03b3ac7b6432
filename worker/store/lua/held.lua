-- Whether the run with this token still goes on.
return holds_lease(ARGV[1], ARGV[2]) and not field(ARGV[1], 'cancel')
