"""Decides when a method is done, and with which outcome. Begin at convergence.py."""
