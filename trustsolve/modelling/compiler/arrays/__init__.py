"""Broadcasting, indexing, and the functions of whole arrays."""
