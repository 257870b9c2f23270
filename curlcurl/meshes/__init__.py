"""Meshes as NumPy arrays: the readers of files, the checks, and the topology."""
