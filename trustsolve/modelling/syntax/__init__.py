"""Formulas: from text to a tree, and back."""
