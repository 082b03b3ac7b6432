"""What the web page asks of the server. These run in a reader, and are no public API."""
