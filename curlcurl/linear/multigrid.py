"""The multigrid cycles. They need no hierarchy of meshes.

A higher degree is smoothed and corrected at degree 1. Edge fields of degree 1 are smoothed and
corrected by nodal fields, which GAMG can solve for: the auxiliary-space method of Hiptmair and Xu,
in its form for a singular matrix, where the gradients need no correction.
"""

from functools import cached_property
from typing import Protocol

from firedrake.petsc import PETSc

from ..aliases import Comm
from ..fem import assembly, forms, transfers
from ..fem.sequence import DeRhamSequence
from ..fem.spaces import Space
from ..parallel import anywhere
from .factors import PatchSolve, sliver_cells, thin_steel_edges
from .options import helper_ksp
from .system import CurlCurlSystem

# A nodal field has more energy in its gradient than in its curl, so its correction falls short.
_NODAL_WEIGHT = 1.2
# The edges across a closed shell hold a gradient, whose rounding the factor must not amplify much.
_FIRMING_OF_THIN_STEEL = 1e-4


class Approximation(Protocol):
    """An approximate inverse of a matrix, fit to be the context of a PETSc Python PC."""

    def apply(self, pc: PETSc.PC, load: PETSc.Vec, x: PETSc.Vec) -> None: ...

    def view(self, pc: PETSc.PC, viewer: PETSc.Viewer) -> None: ...


def smoothing(comm: Comm) -> dict[str, object]:
    """A symmetric Gauss-Seidel sweep on each rank's rows.

    On two ranks that always converges. Where more of them meet it may not, so it is damped.
    """
    kind = "richardson" if comm.size <= 2 else "chebyshev"
    return {"ksp_type": kind, "ksp_max_it": 1, "ksp_norm_type": "none", "pc_type": "sor"}


def algebraic(comm: Comm) -> dict[str, object]:
    """GAMG's options. With its aggressive coarsening, the steps would grow under refinement."""
    levels = {f"mg_levels_{name}": value for name, value in smoothing(comm).items()}
    return {"pc_type": "gamg", "pc_gamg_aggressive_coarsening": 0, **levels}


class NodalSolver:
    """A KSP for a definite matrix, which is scaled in place since GAMG has absolute thresholds."""

    def __init__(self, matrix: PETSc.Mat, prefix: str, options: dict[str, object]) -> None:
        self.unit = matrix.getDiagonal().max()[1]
        matrix.scale(1 / self.unit)
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        self.ksp = helper_ksp(matrix, prefix, {"ksp_type": "preonly", **options})

    def apply(self, pc: PETSc.PC, load: PETSc.Vec, x: PETSc.Vec) -> None:
        self.ksp.solve(load, x)
        x.scale(1 / self.unit)

    def view(self, pc: PETSc.PC, viewer: PETSc.Viewer) -> None:
        self.ksp.view(viewer)


class Cycle:
    """Smooth, add a correction by `coarse` through each of the embeddings, and smooth again."""

    def __init__(
        self,
        A: PETSc.Mat,
        prefix: str,
        embeddings: list[PETSc.Mat],
        coarse: Approximation | None,
        patches: tuple[PatchSolve, ...] = (),
    ) -> None:
        self._A, self._embeddings, self._coarse, self._patches = A, embeddings, coarse, patches
        self._smoother = helper_ksp(A, f"{prefix}smoother_", smoothing(A.getComm()))
        self._residual = A.createVecLeft()
        self._load, self._correction = (embeddings[0].createVecRight() for _ in range(2))

    def apply(self, pc: PETSc.PC, load: PETSc.Vec, x: PETSc.Vec) -> None:
        self._smoother.setInitialGuessNonzero(False)
        self._smoother.solve(load, x)
        for patch in self._patches:
            patch.improve(load, x)
        if self._coarse is not None:
            self._A.mult(x, self._residual)
            self._residual.aypx(-1, load)
            for embedding in self._embeddings:
                embedding.multTranspose(self._residual, self._load)
                self._coarse.apply(pc, self._load, self._correction)
                embedding.multAdd(self._correction, x, x)
        for patch in reversed(self._patches):  # which keeps the cycle symmetric
            patch.improve(load, x)
        self._smoother.setInitialGuessNonzero(True)
        self._smoother.solve(load, x)

    def view(self, pc: PETSc.PC, viewer: PETSc.Viewer) -> None:
        viewer.printfASCII("multigrid cycle: the smoother, then the solver for the corrections\n")
        self._smoother.view(viewer)
        for patch in self._patches:
            patch.factor.view(pc, viewer)
        if self._coarse is not None:
            self._coarse.view(pc, viewer)


class EdgeCycles:
    """Makes the cycle for the system's present operator, and keeps what does not depend on that."""

    def __init__(self, system: CurlCurlSystem, prefix: str) -> None:
        self._system, self._prefix, self._laplacian = system, prefix, None
        self._spaces, self._lowest = system.spaces, system.spaces.lowest
        self._slivers = sliver_cells(system.edges.V.mesh())

    def make(self) -> Cycle:
        """The cycle for the matrix of the gauged space."""
        spaces, prefix = self._spaces, self._prefix
        if self._lowest is spaces:
            return self._auxiliary_space(prefix)
        A = self._system.stiffness(self._system.gauged)
        # PETSc relaxes up to five like rows together, and in 2D so few can hold a gradient.
        A.setOption(PETSc.Mat.Option.USE_INODES, spaces.edges.V.mesh().geometric_dimension == 3)
        coarse = self._auxiliary_space(f"{prefix}coarse_") if self._lowest.edges.size else None
        slivers = self._sliver_solve(A, self._system.gauged, prefix)
        return Cycle(A, prefix, [self._system.embedding], coarse, slivers)

    def _auxiliary_space(self, prefix: str) -> Cycle:
        system, nodes, nodal = self._system, self._lowest.nodes, None
        A = system.stiffness(self._lowest.edges)
        A.setOption(PETSc.Mat.Option.USE_INODES, False)
        patches = self._sliver_solve(A, self._lowest.edges, prefix)
        if nodes.size:
            self._laplacian = assembly.matrix(nodes, system.nodal_form(nodes.V), self._laplacian)
            patches += self._thin_steel_solve(A, prefix)
            # Beside the smoothing of a higher degree, a second nodal sweep costs next to nothing.
            sweeps = 1 if self._lowest is self._spaces else 2
            options = {**algebraic(nodes.comm), "mg_levels_ksp_max_it": sweeps}
            nodal = NodalSolver(self._laplacian, f"{self._prefix}nodal_", options)
        return Cycle(A, prefix, self._components, nodal, patches)

    def _sliver_solve(self, A: PETSc.Mat, space: Space, prefix: str) -> tuple[PatchSolve, ...]:
        if self._slivers is None or not (unknowns := space.on(self._slivers)).size:
            return ()
        return (PatchSolve(A, unknowns.free[space.free], f"{prefix}sliver_"),)

    def _thin_steel_solve(self, A: PETSc.Mat, prefix: str) -> tuple[PatchSolve, ...]:
        """It is apart from the slivers', whose singular factor would amplify its rounding."""
        edges = self._lowest.edges
        if edges.V.mesh().geometric_dimension != 3:
            return ()
        thin = thin_steel_edges(A, self._laplacian, self._components)
        if not anywhere(edges.comm, thin):
            return ()
        return (PatchSolve(A, thin, f"{prefix}thin_", _FIRMING_OF_THIN_STEEL),)

    @cached_property
    def _components(self) -> list[PETSc.Mat]:
        embeddings = transfers.component_embeddings(self._lowest.nodes, self._lowest.edges)
        for embedding in embeddings:
            embedding.scale(_NODAL_WEIGHT**0.5)
        return embeddings


def potential_cycle(L: PETSc.Mat, spaces: DeRhamSequence, prefix: str) -> Cycle:
    """The cycle for the Laplacian L of the grounded potentials, at a degree above 1."""
    vertices, coarse = spaces.lowest.grounded, None
    if vertices.size:
        matrix = assembly.matrix(vertices, forms.laplacian(vertices.V))
        coarse = NodalSolver(matrix, f"{prefix}coarse_", algebraic(vertices.comm))
    return Cycle(L, prefix, [transfers.plain_embedding(vertices, spaces.grounded)], coarse)
