"""From the parsed formulas of a request to a Problem. Begin at compile.py."""
