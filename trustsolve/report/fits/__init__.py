"""What is reported of a fit: its errors, its intervals, and doubts about it."""
