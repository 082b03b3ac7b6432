"""Matrices and their factorizations. Nothing here knows of problems or methods."""
