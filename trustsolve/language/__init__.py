"""The request and its formulas: from text to a tree."""
