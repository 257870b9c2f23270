"""How far the mesh's answers are from the problem's, and the loop that adapts the mesh."""
