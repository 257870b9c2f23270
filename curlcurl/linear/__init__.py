"""The linear solve, for given coefficients: KSP MINRES with the minnorm hook, preconditioned."""
