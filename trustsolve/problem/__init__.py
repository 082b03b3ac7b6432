"""A problem as plain arrays: the expression graph, its operations and the bounds. No text."""
