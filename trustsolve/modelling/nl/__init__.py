"""AMPL's files: a model from `.nl`, and its result to `.sol`.

See Gay, Writing .nl Files (2005) and Hooking Your Solver to AMPL (1997).
"""
