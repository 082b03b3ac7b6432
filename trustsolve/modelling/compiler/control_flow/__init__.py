"""Loops and conditions, expanded as operations on arrays."""
