"""Results as text, CSV and pictures."""
