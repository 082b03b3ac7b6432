"""Runs of a problem with functions of time: their starts, and their meshes."""
