"""The `trustsolve` command. Begin at main.py."""
