"""The values that expressions stand for, their arithmetic, and the scope of their names."""
