"""The form `fit`, rewritten as a sum of losses."""
