"""From request bodies to checked problems, in bounded time and memory."""
