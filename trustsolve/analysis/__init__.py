"""What can be said of a graph or of a point, for the methods and for messages."""
