"""What two or more of the papers' methods have in common, beyond the subproblems."""
