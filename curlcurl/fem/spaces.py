"""Finite element spaces, reduced to the unknowns that the boundary condition leaves free.

Dropping the fixed unknowns, rather than giving them identity rows, keeps the matrices in one set
of units, whatever those are.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc
from pyop2 import op2

from ..aliases import Array, Comm
from .aliases import FunctionSpace, Mesh

# Where u x n = 0: "on_boundary", a tuple of Firedrake's facet markers, or nowhere. Or a function
# that masks the fixed ones among this rank's own nodes of a space.
Boundary = str | tuple[int, ...] | Callable[["Space"], Array] | None


@dataclass(frozen=True, eq=False)
class Space:
    """`free` marks the unknowns among this rank's own nodes of the Firedrake space V."""

    V: FunctionSpace
    boundary: Boundary
    free: Array

    @property
    def comm(self) -> Comm:
        return self.V.mesh().comm

    @property
    def degree(self) -> int:
        return int(self.V.ufl_element().degree())

    @cached_property
    def sizes(self) -> tuple[int, int]:
        """The unknowns on this rank, and on all."""
        own = int(self.free.sum())
        return own, self.comm.allreduce(own)

    @property
    def size(self) -> int:
        return self.sizes[1]

    @cached_property
    def numbers(self) -> Array:
        """The row of each of this rank's nodes, halo included. It is -1 for a fixed one."""
        first = self.comm.exscan(self.sizes[0]) or 0
        own = np.where(self.free, first + np.cumsum(self.free) - 1, -1)
        return _with_halo(self.V, own.astype(PETSc.IntType))

    @property
    def cells(self) -> Array:
        """The nodes of each of this rank's cells, halo included."""
        return np.asarray(self.V.cell_node_map().values_with_halo)

    @cached_property
    def side_nodes(self) -> Array:
        """For each side of a cell, which of the cell's nodes lie on it or its rim."""
        sides = self.V.finat_element.entity_closure_dofs()[self.V.mesh().topological_dimension - 1]
        return np.array([sides[side] for side in sorted(sides)])

    @cached_property
    def positions(self) -> Array:
        """The coordinates of a nodal space's nodes on this rank, halo included."""
        mesh = self.V.mesh()
        if mesh.coordinates.ufl_element().sub_elements[0] == self.V.ufl_element():
            return np.asarray(mesh.coordinates.dat.data_ro_with_halos)
        vectors = fd.Function(fd.VectorFunctionSpace(mesh, self.V.ufl_element()))
        return np.asarray(vectors.interpolate(fd.SpatialCoordinate(mesh)).dat.data_ro_with_halos)

    def without(self, nodes: Array) -> "Space":
        """The space with these nodes fixed too. Those in the halo are left to their owners."""
        free = self.free.copy()
        free[nodes[nodes < len(free)]] = False
        return replace(self, free=free)

    def with_boundary(self, boundary: Boundary) -> "Space":
        """The same elements under another boundary condition."""
        return _bounded(self.V, boundary)

    def touched_by(self, cells: Array) -> Array:
        """Which of this rank's own nodes belong to a cell that the masks of all ranks pick."""
        counts = np.zeros(len(self.numbers), int)
        counts[self.cells[cells]] = 1
        return summed(self.V, counts) > 0

    def on(self, cells: Array) -> "Space":
        """The space with only the unknowns of the masked cells."""
        return replace(self, free=self.free & self.touched_by(cells))

    def off(self, cells: Array) -> "Space":
        """The space of the fields that vanish in the masked cells."""
        return replace(self, free=self.free & ~self.touched_by(cells))

    def vector(self, field: fd.Function | fd.Cofunction) -> PETSc.Vec:
        """The free values of a Function or an assembled linear form."""
        return self.as_vector(field.dat.data_ro[self.free])

    def as_vector(self, values: Array) -> PETSc.Vec:
        """PETSc's vector of these free values. Complex ones become pairs of real ones."""
        sizes = tuple(size * (2 if np.iscomplexobj(values) else 1) for size in self.sizes)
        pairs = np.ascontiguousarray(values).view(float)
        return PETSc.Vec().createWithArray(pairs, sizes, comm=self.comm)

    def function(self, vector: PETSc.Vec, name: str | None = None) -> fd.Function:
        field = fd.Function(self.V, name=name)
        field.dat.data[self.free] = vector.array_r
        return field


def edge_space(mesh: Mesh, degree: int, boundary: Boundary) -> Space:
    """Nedelec elements of the first kind."""
    family = "N1curl" if mesh.ufl_cell().is_simplex else "RTCE"
    return _bounded(fd.FunctionSpace(mesh, family, degree), boundary)


def nodal_space(edges: Space) -> Space:
    """The potentials whose gradients are edge fields."""
    return lagrange_space(edges.V.mesh(), edges.degree, edges.boundary)


def lagrange_space(mesh: Mesh, degree: int, boundary: Boundary) -> Space:
    return _bounded(fd.FunctionSpace(mesh, "CG", degree), boundary)


def broken_space(mesh: Mesh, degree: int, shape: tuple[int, ...] = ()) -> FunctionSpace:
    """A space in which every cell has its own nodes, at its corners and evenly between."""
    family = "DG" if mesh.ufl_cell().is_simplex else "DQ"
    return shaped_space(
        mesh, fd.FiniteElement(family, mesh.ufl_cell(), degree, variant="equispaced"), shape
    )


def shaped_space(mesh: Mesh, element: fd.FiniteElement, shape: tuple[int, ...]) -> FunctionSpace:
    """The space of scalars, vectors or matrices whose components are in this element."""
    if len(shape) == 1:
        return fd.VectorFunctionSpace(mesh, element, dim=shape[0])
    return fd.TensorFunctionSpace(mesh, element) if shape else fd.FunctionSpace(mesh, element)


def _bounded(V: FunctionSpace, boundary: Boundary) -> Space:
    whole = Space(V, boundary, np.ones(V.dof_dset.size, bool))
    if callable(boundary):
        return replace(whole, free=~boundary(whole))
    return whole.without(fd.DirichletBC(V, 0, boundary).nodes) if boundary else whole


def summed(V: FunctionSpace, values: Array) -> Array:
    """From values at this rank's nodes of V and its halo, the sums over ranks at its own."""
    values = values.astype(float if values.dtype == float else PETSc.IntType)
    if V.mesh().comm.size == 1:
        return values
    shared = op2.Dat(V.node_set, values)
    shared.local_to_global_begin(op2.INC)
    shared.local_to_global_end(op2.INC)
    return np.array(shared.data_ro)


def _with_halo(V: FunctionSpace, own: Array) -> Array:
    """Values at this rank's own nodes of V, followed by the owners' values at those of the halo."""
    if V.mesh().comm.size == 1:
        return own
    shared = op2.Dat(V.node_set, dtype=own.dtype)
    shared.data[:] = own
    return np.array(shared.data_ro_with_halos)
