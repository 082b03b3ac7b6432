"""The outer method, which takes the constraints that a paper's algorithm cannot."""
