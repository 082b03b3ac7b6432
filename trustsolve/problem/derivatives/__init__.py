"""The derivatives of each term in its own operands, taken by SymPy."""
