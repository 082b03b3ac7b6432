"""The tables of a request: from CSV text or columns to numbers."""
