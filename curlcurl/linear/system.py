"""The matrices of a magnetostatic problem, each assembled when first needed."""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from ..errors import InputError
from ..parallel import global_max, global_min
from ..physics import forms
from ..physics.spaces import Space, gradient, nodal_space
from ..timing import stage
from .grounding import ground
from .nullspace import CurlFree

_EPS = float(np.finfo(float).eps)


class CurlCurlSystem:
    """A u = b on the free unknowns, with B the mass matrix."""

    def __init__(self, edges: Space, f: Any, mu: Any, largest_mu: float) -> None:
        self.edges, self.reluctivity = edges, 1 / mu
        self._largest_mu = largest_mu
        self.b = edges.vector(fd.assemble(forms.load(edges.V, f)))
        if not np.isfinite(self.b.norm()):
            raise InputError("the source is not finite: it is NaN or infinite in part of the mesh")
        self.A = edges.matrix(forms.curl_curl(edges.V, self.reluctivity))
        self.B = edges.matrix(forms.mass(edges.V))

    @cached_property
    def nodes(self) -> Space:
        return nodal_space(self.edges)

    @cached_property
    def shift(self) -> float:
        """s in A + s B: a little below the least nonzero eigenvalue, which makes MINRES quick."""
        comm, points = self.edges.comm, self.edges.V.mesh().coordinates.dat.data_ro.T
        diameter_squared = sum((global_max(comm, x) - global_min(comm, x)) ** 2 for x in points)
        return 1 / (self._largest_mu * diameter_squared)

    @property
    def rounding_in_null_space(self) -> float:
        """The rounding in A, in the worst cell, relative to s B: all there is on the null space."""
        return float(_EPS * (self.A.getDiagonal() / self.B.getDiagonal()).max()[1] / self.shift)

    @cached_property
    def edge_lengths(self) -> Any:
        """Up to a factor: the size of each unknown in a field of order one."""
        with stage("assemble"):
            geometric = fd.assemble(forms.curl_curl(self.edges.V, 1), diagonal=True)
        # At higher degrees some basis functions may have no curl.
        stiffness = self.edges.vector(geometric)
        lengths = self.B.getDiagonal()
        lengths.array[:] /= stiffness.array_r + lengths.array_r * self.shift * self._largest_mu
        lengths.sqrtabs()
        return lengths

    def shifted(self, prefix: str, firm: bool = False) -> Any:
        """A + s B. `firm` keeps it definite where s B is lost in the rounding of A, at the price
        of its metric on the null space, which must then be projected out."""
        matrix = self.A.copy()
        matrix.setNullSpace(PETSc.NullSpace())
        matrix.setTransposeNullSpace(PETSc.NullSpace())
        matrix.axpy(self.shift, self.B, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        if firm:
            matrix.setDiagonal(matrix.getDiagonal() * (1 + 100 * _EPS))
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        matrix.setOptionsPrefix(prefix)
        return matrix

    def curl_free(self, iterative: bool, prefix: str) -> CurlFree:
        with stage("assemble"):
            G = gradient(self.nodes, self.edges)
            L = self.nodes.matrix(forms.laplacian(self.nodes.V))
        if self.edges.boundary != "on_boundary" and self.nodes.size:
            ground(L)
        return CurlFree(self.B, G, L, iterative, prefix)
