"""Turns a Python function into formulas, by calling it once on arrays that record what is done.

Only this part of the client needs NumPy, and it is loaded only when it is used.
"""
