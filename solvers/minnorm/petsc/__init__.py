"""MN refinement, the guard and the polish around PETSc's own KSP MINRES.

hook = minnorm.petsc.attach(ksp)
ksp.solve(b, x)    # x is the minimum-norm least-squares solution; hook.result says more
"""

from .hook import Hook, attach
from .iterate import Iterate

__all__ = ["Hook", "Iterate", "attach"]
