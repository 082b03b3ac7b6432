"""The fields of a request, and their validation."""
