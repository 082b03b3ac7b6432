"""Branch and bound, for problems with whole numbers. docs/integers.md explains it."""
