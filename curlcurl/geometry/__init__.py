"""Geometry that has no cells yet: Gmsh's scripts, and the process in which Gmsh meshes them."""
