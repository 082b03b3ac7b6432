"""Finds where a fit should start, from its formula and its data, and fits many groups at once."""
