"""hypre's AMS on a system that loads.py has saved: hypre_ams.py FILE. It prints steps and seconds.

It runs in a Python whose petsc4py has hypre, such as Debian's with python3-petsc4py-real.
"""

import sys
import time
from glob import glob

# Debian puts its petsc4py on the path only if PETSC_DIR is set.
sys.path += glob("/usr/lib/petscdir/*/*-real/lib/python3/dist-packages")

from petsc4py import PETSc


def main(path: str) -> None:
    file = PETSc.Viewer().createBinary(path)
    A, G = (PETSc.Mat().load(file) for _ in range(2))
    b, *axes = (PETSc.Vec().load(file) for _ in range(4))
    start = time.perf_counter()
    ksp = PETSc.KSP().create()
    ksp.setOperators(A)
    ksp.setType("cg")
    ksp.setTolerances(rtol=1e-8)
    pc = ksp.getPC()
    pc.setType("hypre")
    pc.setHYPREType("ams")
    pc.setHYPREDiscreteGradient(G)
    pc.setHYPRESetEdgeConstantVectors(*axes)
    pc.setHYPRESetBetaPoissonMatrix(None)  # there is no mass term
    ksp.solve(b, b.duplicate())
    if ksp.getConvergedReason() < 0:
        raise RuntimeError("AMS did not converge")
    print(ksp.getIterationNumber(), time.perf_counter() - start)


if __name__ == "__main__":
    PETSc.PC().create().setType("hypre")  # with no file, it only shows that it can run
    for file in sys.argv[1:]:
        main(file)
