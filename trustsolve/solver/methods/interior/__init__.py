"""A primal-dual trust-region interior-point method. docs/interior.md explains it.

Begin at method.py, then loop.py, whose iteration calls the other files in turn. The letters in
comments are those of that page.
"""
