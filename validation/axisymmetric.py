"""Devices made of rings about one axis, and a scalar solver for them. Nothing here uses curlcurl.

The potential is r psi(r, z) round the axis, in a cylinder whose wall holds it. The elements are
quartic, on a grid that is graded towards every corner.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil
from typing import Any

import firedrake as fd
import numpy as np
from scipy.integrate import cumulative_trapezoid

from closed_forms import MU_0, Array, Ring

WALL = 0.1  # the cylinder's radius, and half its height
# The step at a corner, its growth with distance, and the step beyond which it grows slowly.
_FINEST, _GROWTH, _LONGEST = 4e-6, 1.2, 1.5e-3
_DIRECT = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}


def steel_reluctivity(B_squared: Any) -> Any:
    """H / B, for H = 200 B + 30 B^9."""
    return 200 + 30 * B_squared**4


@dataclass(frozen=True)
class Part:
    """The remanence is along the axis. A part with turns is a coil."""

    ring: Ring
    mu_r: float = 1
    saturates: bool = False
    remanence: float = 0
    conductivity: float = 0
    turns: int = 0
    current: complex = 0


@dataclass(frozen=True)
class Device:
    """A part is one ring, or several whose names are alike but for a number after a space.

    Attributes:
        body, clearance: The part whose force is wanted, and its distance from all others.
        probes: Pairs of r and z.
        squares: The sections of the fluxes, across the axis: pairs of half the side, and z.
    """

    parts: dict[str, Part]
    body: str
    clearance: float
    probes: list[tuple[float, float]] = field(default_factory=list)
    squares: list[tuple[float, float]] = field(default_factory=list)
    applied: float = 0
    frequency: float = 0


def solve(device: Device, finer: float = 1) -> dict[str, Any]:
    """The results, by their paths in summary.json. Vectors are (r, 0, z)."""
    model = _Model(device, finer)
    currents = {name: part.current for name, part in device.parts.items() if part.turns}
    psi = model.solved(currents)
    found = model.results(psi)
    for j, name in enumerate(currents):
        response = model.response(psi, name)
        for i, other in enumerate(currents):
            found[f"inductance/matrix/{i}/{j}"] = inductance = model.linkage(response, other)
            if device.frequency:
                found[f"impedance/matrix/{i}/{j}"] = 1j * model.omega * inductance
    return found


def _graded(corners: set[float], ends: tuple[float, float], finer: float) -> Array:
    """Ticks between the ends, which crowd towards the corners."""
    places, ticks = np.array(sorted(corners)), []
    for start, end in pairwise(np.unique(np.round([*places, *ends], 12))):
        x = start + (end - start) * (1 - np.cos(np.linspace(0, np.pi, 4001))) / 2
        distances = abs(x[:, None] - places).min(axis=1)
        steps = np.minimum(_FINEST + _GROWTH * distances, _LONGEST + 0.15 * distances) / finer
        counts = cumulative_trapezoid(1 / steps, x, initial=0)
        ticks += list(np.interp(np.linspace(0, counts[-1], ceil(counts[-1]) + 1)[:-1], counts, x))
    return np.array([*ticks, ends[1]])


class _Model:
    """psi has two components: its real part and its imaginary."""

    def __init__(self, device: Device, finer: float) -> None:
        self.device, self.omega = device, 2 * np.pi * device.frequency
        rings = [part.ring for part in device.parts.values()]
        radii = {r for ring in rings for r in (ring.inner, ring.outer) if r}
        heights = {z for ring in rings for z in (ring.bottom, ring.top)}
        ticks = _graded(radii, (0, WALL), finer), _graded(heights, (-WALL, WALL), finer)
        self.mesh = fd.TensorRectangleMesh(*ticks, quadrilateral=True, comm=fd.COMM_SELF)
        self.V = fd.VectorFunctionSpace(self.mesh, "Q", 4)
        self.r, self.z = fd.SpatialCoordinate(self.mesh)
        self.dx = fd.dx(degree=9)

    def integral(self, density: Any) -> float:
        return float(fd.assemble(2 * np.pi * self.r * density * self.dx))

    def by_part(self, value: Any, air: float = 0) -> Any:
        """The piecewise constant that is `value(name, part)` in each part."""
        cells = fd.VectorFunctionSpace(self.mesh, "DQ", 0)
        r, z = fd.Function(cells).interpolate(fd.SpatialCoordinate(self.mesh)).dat.data_ro.T
        result = fd.Function(fd.FunctionSpace(self.mesh, "DQ", 0)).assign(air)
        for name, part in self.device.parts.items():
            inner, outer, bottom, top = vars(part.ring).values()
            inside = (inner < r) & (r < outer) & (bottom < z) & (z < top)
            result.dat.data[inside] = value(name, part)
        return result

    def density(self, currents: dict[str, complex]) -> Any:
        def of(name: str, part: Part) -> complex:
            inner, outer, bottom, top = vars(part.ring).values()
            return complex(currents.get(name, 0)) * part.turns / (outer - inner) / (top - bottom)

        real, imaginary = (lambda *named: of(*named).real), (lambda *named: of(*named).imag)
        return fd.as_vector([self.by_part(real), self.by_part(imaginary)])

    def B(self, psi: Any) -> Any:
        """A row for each of psi's parts."""
        return fd.as_matrix([[-self.r * p.dx(1), 2 * p + self.r * p.dx(0)] for p in psi])

    def stored(self, B: Any) -> Any:
        """The integral of H dB."""
        remanence = fd.as_matrix([[0, self.by_part(lambda _, part: part.remanence)], [0, 0]])
        mu = MU_0 * self.by_part(lambda _, part: part.mu_r, air=1)
        steel, square = self.by_part(lambda _, part: part.saturates), fd.inner(B, B)
        linear = fd.inner(B - remanence, B - remanence) / (2 * mu)
        return (1 - steel) * linear + steel * (100 * square + 3 * square**5)

    def residual(self, psi: Any, currents: dict[str, complex]) -> Any:
        v, r = fd.TestFunction(self.V), self.r
        damping = fd.Constant(self.omega) * self.by_part(lambda _, part: part.conductivity)
        J = self.density(currents) - damping * r * fd.as_vector([-psi[1], psi[0]])
        energy = self.stored(self.B(psi)) * r * self.dx
        return fd.derivative(energy, psi, v) - fd.inner(J, r * v) * r * self.dx

    def walls(self, applied: float) -> Any:
        return fd.DirichletBC(self.V, fd.Constant([applied / 2, 0]), (2, 3, 4))

    def solved(self, currents: dict[str, complex]) -> Any:
        psi = fd.Function(self.V).interpolate(fd.Constant([self.device.applied / 2, 0]))
        newton = {"snes_linesearch_type": "cp", "snes_stol": 1e-8, "snes_max_it": 100}
        if not any(part.saturates for part in self.device.parts.values()):
            newton = {"snes_type": "ksponly"}
        walls = self.walls(self.device.applied)
        fd.solve(self.residual(psi, currents) == 0, psi, walls, solver_parameters=newton | _DIRECT)
        return psi

    def response(self, psi: Any, coil: str) -> Any:
        """To one more ampere in this coil."""
        change, v = fd.Function(self.V), fd.TestFunction(self.V)
        load = fd.inner(self.density({coil: 1}), self.r * v) * self.r * self.dx
        tangent = fd.derivative(self.residual(psi, {}), psi)
        fd.solve(tangent == load, change, self.walls(0), solver_parameters=_DIRECT)
        return change

    def linkage(self, psi: Any, coil: str) -> complex:
        return complex(*(self.integral(self.density({coil: 1})[0] * self.r * p) for p in psi))

    def results(self, psi: Any) -> dict[str, Any]:
        device, B, mean = self.device, self.B(psi), 0.5 if self.omega else 1
        found: dict[str, Any] = {"energy": mean * self.integral(self.stored(B))}
        found[f"forces/{device.body}/force"] = np.array([0, 0, mean * self.force(B)])
        for name, part in device.parts.items():
            if part.turns:
                found[f"coils/{name}/flux_linkage"] = self.linkage(psi, name)
            if part.conductivity:
                sigma = self.by_part(
                    lambda other, each, name=name: each.conductivity * (other == name)
                )
                squares = self.integral(sigma * self.r**2 * fd.inner(psi, psi))
                found[f"losses/{name}"] = self.omega**2 * squares / 2
        smooth = fd.Function(fd.TensorFunctionSpace(self.mesh, "DQ", 5)).interpolate(B)
        for number, (real, imaginary) in enumerate(self.at(smooth, device.probes)):
            found[f"probes/{number}/B"] = np.insert(real + 1j * imaginary, 1, 0)
        along = (np.arange(2000) + 0.5) / 2000
        for number, (half, z) in enumerate(device.squares):
            # On a side at the distance `half`, the potential's share along it is half psi.
            values = self.at(psi, [(half * np.hypot(1, each), z) for each in along])
            found[f"fluxes/{number}"] = complex(*8 * half**2 * values.mean(axis=0))
        return found

    def at(self, function: Any, points: Any) -> Array:
        return np.array(fd.PointEvaluator(self.mesh, points, tolerance=1e-9).evaluate(function))

    def force(self, B: Any) -> float:
        """By the virtual work of the air round the body."""
        inner, outer, bottom, top = vars(self.device.parts[self.device.body].ring).values()
        corners = fd.FunctionSpace(self.mesh, "Q", 1)
        places = fd.Function(fd.VectorFunctionSpace(self.mesh, "Q", 1))
        r, z = places.interpolate(fd.SpatialCoordinate(self.mesh)).dat.data_ro.T
        distance = np.max([inner - r, r - outer, bottom - z, z - top], axis=0)
        g = fd.Function(corners)
        g.dat.data[:] = np.interp(distance / self.device.clearance, (0.2, 0.5), (1, 0))
        pull = sum(row[1] * fd.dot(row, fd.grad(g)) for row in (B[0, :], B[1, :]))
        return self.integral(fd.inner(B, B) * g.dx(1) / 2 - pull) / MU_0
