"""Finite elements. Only this folder touches PyOP2, FIAT and the internals of Firedrake."""
