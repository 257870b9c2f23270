"""The linear solve: KSP MINRES with the minnorm hook, and its preconditioners."""
