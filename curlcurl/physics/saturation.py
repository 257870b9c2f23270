"""H(B) and its derivative at the points of the quadrature, for a device whose steel saturates.

The curves are evaluated by SciPy, so that one set of compiled forms serves every table.
"""

from functools import cached_property

import firedrake as fd
import numpy as np

from ..aliases import Array
from ..case.values import Vector
from ..fem.aliases import Expression
from ..fem.points import Points
from ..fem.spaces import broken_space
from ..fem.values import (
    by_cell,
    from_values,
    own_values,
)
from ..linear.operators import CurlCurl
from ..parallel import global_max
from ..timing import stage
from .materials import MaterialPoints
from .problem import Problem
from .tangent import Tangent

# The extrapolation is pointed out if it is used in this share of a steel, or if another one could
# change the energy by this share. Sharp corners always leave the table, and count for less.
_MUCH_OF_THE_STEEL, _MUCH_OF_THE_ENERGY = 0.01, 0.01


class Saturation:
    """The integrals of a field in saturating steel. B is an array over this rank's points."""

    @stage("assemble")
    def __init__(self, problem: Problem) -> None:
        self._edges, self._materials = problem.space, problem.materials
        self._mesh = mesh = problem.domain.mesh
        self._ambient_mu, self._output_degree = problem.ambient_mu, problem.meshed.output_degree
        self._rule = rule = problem.points
        if not problem.model.is_section:
            constant = self._edges.degree == 1 and mesh.is_piecewise_linear_simplex_domain()
            self._rule = rule = Points(problem.model, 1 if constant else 2 * self._edges.degree)
        self.points = self._materials.at(rule.rows)
        self._curls, self._weights = rule.curls(self._edges.V), rule.weights.ravel()
        self._shape = () if problem.model.is_in_plane else (3,)
        weak = self._in_cells(self.points.reluctivity)
        self._tangent = Tangent(weak, weak)

    @stage("assemble")
    def B(self, u: fd.Function) -> Array:
        return self._curls.of(u).reshape(-1, *self._shape)

    @stage("assemble")
    def load(self, B: Array, applied: Vector | None) -> Array:
        """The load of the currents that would make this field, in this applied one."""
        H = self.points.H(B)
        if applied is not None:
            H = H - np.array(applied if B.ndim > 1 else applied[2]) / self._ambient_mu
        return self._load_of(H)

    @stage("assemble")
    def change_of_load(self, u: fd.Function) -> Array:
        """For a small change u of the field that was last `linearised`, or else of a weak one."""
        return self._load_of(self._tangent.times(self._curls.of(u)).reshape(-1, *self._shape))

    def product(self, H: Array, B: Array) -> float:
        """The integral of H . B."""
        return float(self._mesh.comm.allreduce((self._weights @ (H * B)).sum()))

    @stage("assemble")
    def linearised(self, B: Array) -> CurlCurl:
        """The operator for small changes of this field, whose coefficient is dH / dB."""
        self._tangent = tangent = self.points.tangent(self._in_cells(B))
        mu = self._rule.volumes / self.by_cell((2 * tangent.across + tangent.along) / 3)
        slopes = self._rule.field(tangent.coefficient)
        return CurlCurl(slopes, 1 / by_cell(self._mesh, mu), 1 / global_max(self._mesh.comm, mu))

    def by_cell(self, density: Array) -> Array:
        """The density's integral over each of this rank's own cells."""
        return np.asarray(
            (self._rule.weights * density.reshape(self._rule.weights.shape)).sum(axis=1)
        )

    def at_nodes(self, B: Expression) -> tuple[fd.Function, fd.Function]:
        """H and B / H, on the curves at the nodes that the output has."""
        mesh, degree = self._mesh, self._output_degree
        values = self._at_nodes(B)
        H = from_values(broken_space(mesh, degree, B.ufl_shape), self._nodes.H(values))
        return H, from_values(broken_space(mesh, degree), 1 / self._nodes.secant(values))

    def _load_of(self, H: Array) -> Array:
        return np.asarray(self._curls.load(self._in_cells(H))[self._edges.free])

    def _in_cells(self, rows: Array) -> Array:
        return rows.reshape(*self._rule.weights.shape, *rows.shape[1:] or [1])

    @cached_property
    def _nodes(self) -> MaterialPoints:
        return self._materials.at(self._at_nodes)

    def _at_nodes(self, field: Expression) -> Array:
        space = broken_space(self._mesh, self._output_degree, field.ufl_shape)
        return own_values(self._rule.sampled(field, space))

    def notes(self, B: Array) -> list[str]:
        """A warning if the field has left a B-H table by enough to matter."""
        comm, places, shares, doubt = self._mesh.comm, [], [], 0.0
        for material, members in self.points.members.items():
            curve, weights = self._materials.curves[material], self._weights[members]
            sizes = abs(B[members]) if B.ndim == 1 else np.linalg.norm(B[members], axis=1)
            if beyond := comm.allreduce(weights[sizes > curve.end].sum()):
                shares.append(beyond / comm.allreduce(weights.sum()))
                doubt += comm.allreduce(weights @ curve.doubt(sizes))
                name, most = self._materials.names[material], global_max(comm, sizes)
                percent = float(f"{100 * shares[-1]:.2g}")
                places.append(f"in {percent:g}% of '{name}' ({most:.3g} T against {curve.end:g} T)")
        energy = comm.allreduce(self._weights @ self.points.energy_density(B))
        if max(shares, default=0) < _MUCH_OF_THE_STEEL and doubt <= _MUCH_OF_THE_ENERGY * energy:
            return []
        return [
            f"B is past the end of the B-H table {' and '.join(places)}. There the curve is "
            "extrapolated towards the slope mu0. To be sure of the result, add rows to the table"
        ]
