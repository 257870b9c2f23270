"""H(B) and its derivative at the points of the quadrature, for a device whose steel saturates.

The curves are evaluated by SciPy, so that one set of compiled forms serves every table.
"""

import firedrake as fd
import numpy as np

from ..parallel import global_max
from ..timing import stage
from . import forms
from .coefficients import Linearised
from .device import DeviceProblem
from .quadrature import integral, point_element
from .spaces import Array, by_cell, from_values, sampled, shaped_space


class Saturation:
    """B is always an array over this rank's points."""

    @stage("assemble")
    def __init__(self, device: DeviceProblem) -> None:
        self._edges, self._materials = device.problem.edges, device.materials
        self._mesh = mesh = device.problem.domain.mesh
        degree = self._edges.degree
        constant = degree == 1 and mesh.is_piecewise_linear_simplex_domain()
        element = point_element(mesh, 1 if constant else 2 * degree)
        shape = (3,) if mesh.geometric_dimension == 3 else ()
        spaces = {each: shaped_space(mesh, element, each) for each in ((), shape, 2 * shape)}
        self._vectors, self._matrices = spaces[shape], spaces[2 * shape]
        self.points = device.materials.at(lambda f: sampled(f, spaces[f.ufl_shape]).dat.data_ro)
        self._weights = fd.assemble(integral(fd.TestFunction(spaces[()]), mesh)).dat.data_ro
        self._of_cells = spaces[()].cell_node_map().values
        self._H = fd.Function(self._vectors)
        net = self._H if device.applied_H is None else self._H - device.applied_H
        self._currents = forms.curl_load(self._edges.V, net)

    @stage("assemble")
    def B(self, u: fd.Function) -> Array:
        return np.asarray(sampled(fd.curl(u), self._vectors).dat.data_ro)

    @stage("assemble")
    def load(self, B: Array) -> Array:
        """That of the currents which would make this field."""
        self._H.dat.data_wo[:] = self.points.H(B)
        return np.asarray(fd.assemble(self._currents).dat.data_ro[self._edges.free])

    def product(self, H: Array, B: Array) -> float:
        """The integral of H . B."""
        return float(self._mesh.comm.allreduce((self._weights @ (H * B)).sum()))

    @stage("assemble")
    def linearised(self, B: Array) -> Linearised:
        stiffness = (2 * self.points.secant(B) + self.points.slope(B)) / 3
        mu = self.by_cell(np.ones(len(B))) / self.by_cell(stiffness)
        cells = by_cell(self._mesh, 0.0)
        cells.dat.data[cells.cell_node_map().values[:, 0]] = mu
        slopes = from_values(self._matrices, self.points.tangent(B))
        return Linearised(cells, global_max(self._mesh.comm, mu), slopes)

    def by_cell(self, density: Array) -> Array:
        """Its integral over each of this rank's own cells."""
        return np.asarray((self._weights * density)[self._of_cells].sum(axis=1))

    def notes(self, B: Array) -> list[str]:
        """Where the field has left a table."""
        sizes, comm, notes = (
            np.linalg.norm(B.reshape(-1, 3 if B.ndim == 2 else 1), axis=1),
            self._mesh.comm,
            [],
        )
        for place, members in self.points.members.items():
            end, weights = self._materials.curves[place].end, self._weights[members]
            if beyond := comm.allreduce(weights[sizes[members] > end].sum()):
                share = float(f"{100 * beyond / comm.allreduce(weights.sum()):.2g}")
                name, most = self._materials.names[place], global_max(comm, sizes[members])
                notes.append(f"in {share:g}% of '{name}' ({most:.3g} T against {end:g} T)")
        text = (
            f"B is past the end of the B-H table {' and '.join(notes)}. There the curve is "
            "extrapolated towards the slope mu0"
        )
        return [text] if notes else []
