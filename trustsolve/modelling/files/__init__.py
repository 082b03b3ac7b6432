"""Requests and tables as people keep them in files."""
