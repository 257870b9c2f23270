"""How far the mesh's answers are from the problem's, and where its cells should be finer."""
