"""Spaces, materials and forms: the problem, before any matrix."""
