"""From a mesh file to a Firedrake mesh with named regions and boundaries."""

BUILT_IN_MESHES = ("square:", "cube:")
