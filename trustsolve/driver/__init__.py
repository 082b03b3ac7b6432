"""Runs a method, and alone decides when it is done and what the outcome is."""
