"""A petsc4py user's program, run by test_petsc.py."""

import sys

import petsc4py
import scipy.sparse as sp

sys.modules["firedrake"] = sys.modules["mpi4py"] = None
petsc4py.init(sys.argv)

from petsc4py import PETSc  # noqa: E402

import minnorm.petsc  # noqa: E402
from problems import neumann_laplacian  # noqa: E402

p = neumann_laplacian(40)
whole = sp.triu(p.A).tocsr() if PETSc.Options().getBool("skewed", False) else p.A
b = PETSc.Vec().createMPI(len(p.b))
mine = slice(*b.getOwnershipRange())
rows = whole[mine]
A = PETSc.Mat().createAIJ([b.getSizes()] * 2, csr=(rows.indptr, rows.indices, rows.data))
x, exact = b.duplicate(), b.duplicate()
b.array[:], exact.array[:] = p.b[mine], p.x[mine]

ksp = PETSc.KSP().create()
ksp.setOptionsPrefix("my_")
ksp.setOperators(A)
minnorm.petsc.attach(ksp)
ksp.solve(b, x)
PETSc.Sys.Print(f"error={(x - exact).norm() / exact.norm()}")
