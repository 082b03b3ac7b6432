"""From what a user writes to a Problem. Nothing here knows the solver."""
