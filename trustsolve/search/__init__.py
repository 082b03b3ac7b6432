"""Runs that end in a Result: from one start, from many, or over a tree of integers."""
