"""Between Firedrake's fields and NumPy's arrays.

A rank has cells and nodes of its own. They are followed by its halo: copies of its neighbours'.
Reading a field's halo may exchange messages, so all ranks must do so together.
"""

import firedrake as fd
import numpy as np

from ..aliases import Array
from .aliases import Expression, Form, FunctionSpace, Mesh


def count_own_cells(mesh: Mesh) -> int:
    return int(mesh.cell_set.size)


def count_cells_with_halo(mesh: Mesh) -> int:
    return int(mesh.cell_set.total_size)


def own_cell_nodes(space: FunctionSpace) -> Array:
    """A row of node numbers for each of this rank's own cells."""
    return np.asarray(space.cell_node_map().values)


def own_values(field: fd.Function | fd.Cofunction | fd.Constant) -> Array:
    """A read-only view of the values at this rank's own nodes."""
    return np.asarray(field.dat.data_ro)


def writable_values(field: fd.Function) -> Array:
    """A view of the values at this rank's own nodes, through which to change them at once."""
    return np.asarray(field.dat.data)


def values_with_halo(field: fd.Function) -> Array:
    return np.asarray(field.dat.data_ro_with_halos)


def values_in_cells(field: fd.Function) -> Array:
    """The values at the nodes of each of this rank's cells, halo included."""
    return np.asarray(values_with_halo(field)[field.cell_node_map().values_with_halo])


def assembled(form: Form) -> Array:
    """A linear form's values at this rank's own nodes."""
    return own_values(fd.assemble(form))


def sampled(field: Expression, space: FunctionSpace) -> fd.Function:
    """`Function.interpolate` without its extra copy."""
    return fd.assemble(fd.interpolate(field, space))


def from_values(space: FunctionSpace, values: Array) -> fd.Function:
    """The Function with these values at this rank's own nodes."""
    field = fd.Function(space)
    field.dat.data_wo[:] = values.reshape(field.dat.data_ro.shape)
    return field


def by_cell(mesh: Mesh, values: Array) -> fd.Function:
    """The piecewise constant with these values on this rank's own cells, which come first."""
    field = fd.Function(fd.FunctionSpace(mesh, "DG", 0))
    nodes = own_cell_nodes(field.function_space())[:, 0]
    field.dat.data_wo[nodes] = values[: len(nodes)]
    return field
