"""Subproblem solvers, models and updates that the papers' methods share. All are dense.

Scalars here are NumPy's, so that an overflow or a division by zero gives inf or NaN, which the
methods treat as a failed step.
"""
