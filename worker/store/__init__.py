"""Everything that speaks to Redis: records, scripts, leases and notifications."""
