"""A case from start to finish: the loop over meshes, sweeps, and what is kept and written when."""
