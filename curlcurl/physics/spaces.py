"""Finite element spaces, reduced to the unknowns that the boundary condition leaves free.

Dropping the fixed unknowns, rather than giving them identity rows, keeps the matrices in one set
of units, whatever those are.
"""

from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

# Where u x n = 0: "on_boundary", a tuple of Firedrake's facet markers, or nowhere.
Boundary = str | tuple[int, ...] | None


class Space:
    def __init__(self, V: Any, boundary: Boundary) -> None:
        self.V, self.boundary, self.comm = V, boundary, V.mesh().comm
        self._free = np.ones(V.dof_dset.size, bool)
        if boundary:
            fixed = fd.DirichletBC(V, 0, boundary).nodes
            self._free[fixed[fixed < len(self._free)]] = False
        first = V.dof_dset.layout_vec.getOwnershipRange()[0]
        indices = (first + np.flatnonzero(self._free)).astype(PETSc.IntType)
        self._rows = PETSc.IS().createGeneral(indices, comm=self.comm)
        self.size: int = self._rows.getSize()

    def matrix(self, form: Any, columns: "Space | None" = None) -> Any:
        full = fd.assemble(form, mat_type="aij").petscmat
        reduced = full.createSubMatrix(self._rows, (columns or self)._rows)
        full.destroy()
        return reduced

    def vector(self, field: Any) -> Any:
        """The free values of a Function or an assembled linear form."""
        values = field.dat.data_ro[self._free]
        return PETSc.Vec().createWithArray(values, (len(values), self.size), comm=self.comm)

    def function(self, vector: Any, name: str | None = None) -> Any:
        field = fd.Function(self.V, name=name)
        field.dat.data[self._free] = vector.array_r
        return field


def edge_space(mesh: Any, degree: int, boundary: Boundary) -> Space:
    """Nedelec elements of the first kind."""
    family = "N1curl" if mesh.ufl_cell().is_simplex else "RTCE"
    return Space(fd.FunctionSpace(mesh, family, degree), boundary)


def nodal_space(edges: Space) -> Space:
    """The potentials whose gradients are edge fields."""
    V = edges.V
    return Space(fd.FunctionSpace(V.mesh(), "CG", V.ufl_element().degree()), edges.boundary)


def gradient(nodes: Space, edges: Space) -> Any:
    """The discrete gradient G."""
    return edges.matrix(fd.interpolate(fd.grad(fd.TrialFunction(nodes.V)), edges.V), nodes)


def by_cell(mesh: Any, values: Any) -> Any:
    """The piecewise constant with these values on this rank's cells, halo included."""
    field = fd.Function(fd.FunctionSpace(mesh, "DG", 0))
    field.dat.data_wo_with_halos[field.cell_node_map().values_with_halo[:, 0]] = values
    return field
