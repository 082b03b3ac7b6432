"""Symmetric indefinite factorizations that report their inertia."""
