"""Starting, supervising and stopping processes, and their logging."""
