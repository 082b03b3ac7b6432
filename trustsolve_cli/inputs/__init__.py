"""From files and flags to a request."""
