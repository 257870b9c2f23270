"""The geometry of a Firedrake mesh's cells, as arrays."""

from functools import cache

import firedrake as fd
import numpy as np
from FIAT import FiniteElement, ufc_cell
from firedrake.output.vtk_output import get_topology

from ..aliases import Array
from ..meshes.curved import edges_of
from ..parallel import anywhere, extent
from .aliases import FunctionSpace, Mesh
from .spaces import Space
from .tabulation import reference_nodes
from .values import count_own_cells, own_cell_nodes, values_in_cells, values_with_halo

# The measure of a regular cell with edges of one.
_REGULAR = {"triangle": 3**0.5 / 4, "quadrilateral": 1.0, "tetrahedron": 2**0.5 / 12}


def box_of(mesh: Mesh, cells: Array | None = None) -> Array:
    """The least and greatest coordinates of the masked cells, or of the mesh if there are none."""
    points = values_with_halo(mesh.coordinates)
    if cells is not None and anywhere(mesh.comm, cells):
        points = points[mesh.coordinates.cell_node_map().values_with_halo[cells].ravel()]
    return extent(mesh.comm, points)


def corner_nodes(field: fd.Function) -> Array:
    """For each of this rank's own cells, the nodes of a nodal field at its corners.

    They are in FIAT's order, in which a quadrilateral's are 0, 1, 3, 2 going round.
    """
    space = field.function_space()
    return own_cell_nodes(space)[:, _corners_of(space.finat_element.fiat_equivalent)]


@cache
def _corners_of(element: FiniteElement) -> list[int]:
    reference = np.array([next(iter(node.get_point_dict())) for node in element.dual_basis()])
    vertices = np.array(element.get_reference_element().get_vertices())
    return [int(np.linalg.norm(reference - vertex, axis=1).argmin()) for vertex in vertices]


def corner_simplices(coordinates: fd.Function) -> Array:
    """The corner nodes of this rank's own cells, with each quadrilateral as two triangles."""
    cells = corner_nodes(coordinates)
    if coordinates.function_space().mesh().ufl_cell().is_simplex:
        return cells
    return cells[:, [0, 1, 3, 0, 3, 2]].reshape(-1, 3)


def at_corners(field: fd.Function) -> Array:
    """A nodal field's values, as this rank's own cells x their corners x the field's shape."""
    return np.asarray(values_with_halo(field)[corner_nodes(field)])


def cell_centres(mesh: Mesh) -> Array:
    """The mean of the nodes of each of this rank's cells, halo included."""
    return np.asarray(values_in_cells(mesh.coordinates).mean(axis=1))


def corner_numbers(mesh: Mesh) -> Array:
    """The corners of this rank's own cells, by numbers on which all ranks agree."""
    numbers = mesh.coordinates.function_space().dof_dset.lgmap.block_indices
    return np.asarray(numbers[corner_nodes(mesh.coordinates)])


def side_corners(mesh: Mesh) -> Array:
    """For each side of a cell, which of the cell's corners it has."""
    sides = ufc_cell(mesh.ufl_cell()).get_topology()[mesh.topological_dimension - 1]
    return np.array([sides[side] for side in sorted(sides)])


def qualities(mesh: Mesh, volumes: Array | None = None) -> Array:
    """Each own cell's volume over that of a regular cell with edges of the same mean square.

    Without `volumes`, the cells are taken for straight tetrahedra.
    """
    corners = values_with_halo(mesh.coordinates)[corner_nodes(mesh.coordinates).T]
    cell = mesh.ufl_cell()
    if volumes is None:
        a, b, c = corners[1:] - corners[0]
        volumes = abs(np.einsum("ci,ci->c", np.cross(a, b), c)) / 6
    edges = [corners[a] - corners[b] for a, b in ufc_cell(cell).get_topology()[1].values()]
    mean_square = np.mean([np.einsum("ci,ci->c", edge, edge) for edge in edges], axis=0)
    regular = _REGULAR[cell.cellname] * mean_square ** (mesh.geometric_dimension / 2)
    return np.asarray(volumes / regular)


def basis_at(space: FunctionSpace, points: Array) -> Array:
    """A nodal space's basis functions at points of the reference cell: nodes x points."""
    (basis,) = space.finat_element.fiat_equivalent.tabulate(0, points).values()
    return np.asarray(basis)


def node_positions(space: Space) -> Array:
    """Those of a nodal space's own nodes."""
    coordinates = space.V.mesh().coordinates
    basis = basis_at(coordinates.function_space(), reference_nodes(space.V.ufl_element()))
    positions = np.zeros((len(space.numbers), coordinates.ufl_shape[0]))
    positions[space.cells] = basis.T @ values_in_cells(coordinates)
    return positions[: len(space.free)]


def edge_middles(mesh: Mesh) -> Array:
    """The points half way along each edge of this rank's own simplices, curved or not."""
    dimension = mesh.geometric_dimension
    reference = np.vstack([np.zeros(dimension), np.eye(dimension)])[edges_of(dimension + 1)]
    basis = basis_at(mesh.coordinates.function_space(), reference.mean(axis=1))
    return np.asarray(basis.T @ values_in_cells(mesh.coordinates)[: count_own_cells(mesh)])


def vtk_cells(coordinates: fd.Function) -> list[Array]:
    """This rank's cells as VTK wants them: their nodes, where each ends, and its kind."""
    return [part.array for part in get_topology(coordinates)]


def corner_fields(mesh: Mesh) -> tuple[fd.Function, fd.Function]:
    """Two vectors with a component for each corner of a cell: its hat function and its number."""
    numbers = corner_numbers(mesh)
    count = numbers.shape[1]
    family = "DG" if mesh.ufl_cell().is_simplex else "DQ"
    space = fd.VectorFunctionSpace(mesh, family, 1, dim=count, variant="equispaced")
    hats, labels = fd.Function(space), fd.Function(space)
    nodes = corner_nodes(hats)
    hats.dat.data[nodes] = np.eye(count)
    labels.dat.data[nodes] = numbers[:, None]
    return hats, labels
