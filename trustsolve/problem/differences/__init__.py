"""Derivatives of a function that can only be called on numbers."""
