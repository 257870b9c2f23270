"""A study takes a case on a mesh, solves each of its steps, and measures the results."""
