"""Geometry that has no cells yet: CAD files, Gmsh's scripts, and the process that Gmsh runs in."""
