"""A solver for round and long devices in open space. Nothing here uses curlcurl or Firedrake.

The potential is that of the applied field, plus u along z or r u round it. Conductors and circuits
are solved at a complex frequency s, and a transient is the inverse Laplace transform of that.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.sparse.csgraph import connected_components

from closed_forms import MU_0, Array
from section_devices import Device, touch
from section_laws import Steel, coil_currents, hyperbola
from section_readings import Chart, State, readings
from tensor_elements import Grid, size_of


def refinements(device: Device, most_unknowns: float) -> Iterator[dict[str, Any]]:
    """The results by their paths in summary.json, on ever finer grids, and on two at least."""
    last: tuple[Grid, Array] | None = None
    for level in range(0 if device.saturates or device.end else 1, 8):
        parted = _parted(device, 10.0 ** -min(5.5 + level, 9))
        grid = Grid(parted, level)
        if level > (1 if device.end else 2) and grid.size > most_unknowns:
            return
        model = _Model(parted, grid)
        if device.end:
            yield model.transient(10 + level)
        elif device.frequency:
            yield model.harmonic()
        else:
            u, found = model.static(grid.taken_from(*last) if last else np.zeros(grid.size))
            last = grid, u
            yield found


def _parted(device: Device, share: float) -> Device:
    """The force on a body that touches another part is the limit of a vanishing gap of air."""
    others = [b for name, p in device.parts.items() if name not in device.body for b in p.boxes]
    parts, gap = dict(device.parts), share * size_of(device)
    for name in device.body:
        boxes = np.array(parts[name].boxes)
        for box, own in zip(boxes, parts[name].boxes, strict=True):
            for other in (each for each in others if touch(own, each)):
                box += gap * (box == np.flip(other, axis=1)) * [1, -1]
        parts[name] = replace(parts[name], boxes=[(tuple(p), tuple(q)) for p, q in boxes])
    return replace(device, parts=parts)


class _Model:
    def __init__(self, device: Device, grid: Grid) -> None:
        self.device, self.grid = device, grid
        self.chart = chart = Chart(
            device, *np.meshgrid(grid.p.points, grid.q.points, indexing="ij")
        )
        self.areas = np.outer(grid.p.weights, grid.q.weights) * chart.stretch
        self.volumes = self.areas * chart.lengths
        self.masks = {name: chart.within(part) for name, part in device.parts.items()}
        self.nu = 1 / (MU_0 * (1 + self._by_part(lambda part: part.mu_r - 1)))
        self.sigma = self._by_part(lambda part: part.conductivity)
        outwards = np.array([1, 0])[:, None, None] if device.is_round else chart.outwards
        self.remanence = self._by_part(
            lambda part: np.reshape(part.remanence, (2, 1, 1)) + part.radial * outwards
        )
        self.steels = {n: Steel(p.curve) for n, p in device.parts.items() if p.curve is not None}
        self.densities = [self._density(name) for name in device.coils]
        self.loads = [self._load(density) for density in self.densities]
        self.resistances = np.array([self._resistance(name) for name in device.coils])
        self.pieces = [self.sigma * mask / chart.lengths for mask in self._insulated()]

    def _by_part(self, value: Callable[[Any], Any]) -> Any:
        return sum(value(part) * self.masks[name] for name, part in self.device.parts.items())

    def _load(self, J: Array) -> Array:
        return self.grid.load(J * self.volumes * self.chart.lever)

    def _density(self, name: str) -> Array:
        """Of one ampere at DC."""
        coil = self.device.coils[name]
        shape = self.sigma / self.chart.lengths if self.device.is_solid(name) else 1
        sides = [(sign, self.masks[side] * shape) for side, sign in coil.sides.items()]
        return np.asarray(sum(coil.turns * sign * J / (J * self.areas).sum() for sign, J in sides))

    def _resistance(self, name: str) -> float:
        if not self.device.is_solid(name):
            return self.device.coils[name].resistance
        J, metal = self._density(name), self.sigma > 0
        return float(((J**2 * self.volumes)[metal] / self.sigma[metal]).sum())

    def _insulated(self) -> list[Array]:
        """The conductors whose eddy currents add up to zero: long ones, and sides of coils."""
        device = self.device
        sides = [side for coil in device.coils.values() for side in coil.sides]
        names = [
            n for n in (sides if device.is_round else device.parts) if device.parts[n].conductivity
        ]
        boxes = [device.parts[name].boxes for name in names]
        joined = [[any(touch(a, b) for a in one for b in two) for one in boxes] for two in boxes]
        count, labels = connected_components(np.array(joined)) if names else (0, [])
        masks = np.array([self.masks[name] for name in names])
        return [masks[labels == piece].any(axis=0) for piece in range(count)]

    def _eddy(self, rate: Array) -> Array:
        """The current density that this rate of change of the potential induces."""
        J = -self.sigma * rate
        for piece in self.pieces:
            J = J - piece * (J * self.areas)[piece > 0].sum() / (piece * self.areas).sum()
        return np.asarray(J)

    def _law(self, B: Array, magnets: float = 1) -> tuple[Array, Array, Array]:
        """H, its tangent and the energy density."""
        H = self.nu * (B - magnets * self.remanence)
        tangent, stored = np.eye(2)[..., None, None] * self.nu, (abs(H) ** 2).sum(0) / (2 * self.nu)
        for name, steel in self.steels.items():
            mask = self.masks[name]
            size = np.maximum(np.hypot(*B[:, mask]), 1e-30)
            (strength, slope, stored[mask]), along = steel(size), B[:, mask] / size
            H[:, mask], parallel = strength * along, along[:, None] * along
            across = np.eye(2)[..., None] - parallel
            tangent[:, :, mask] = slope * parallel + strength / size * across
        return H, tangent, stored

    def _residual(self, H: Array, applied: complex, J: Any) -> Array:
        """The applied field has no curl, so it is taken from H, and the wall then has no term."""
        own = H - applied * np.reshape(self.device.applied, (2, 1, 1)) / MU_0
        terms = -np.einsum("ia...,i...->a...", self.chart.curl, own)
        terms[0] += J * self.chart.lever
        return self.grid.load(*terms * self.volumes)

    def _inverse(self, tangent: Array, s: complex = 0) -> Callable[[Array], Array]:
        curl = self.chart.curl
        factors = np.einsum(
            "ia...,ib...->ab...", curl, np.einsum("ij...,jb...->ib...", tangent, curl)
        )
        if s:
            factors = factors.astype(complex)
            factors[0, 0] += s * self.sigma * self.chart.lever**2
        solve = self.grid.inverse(factors * self.volumes)
        if not (s and self.pieces):
            return solve
        # The voltage along each insulated piece is a correction of rank one.
        loads = np.array([self._load(piece) for piece in self.pieces])
        answers = np.array([solve(load.astype(complex)) for load in loads])
        conductances = np.diag([(piece * self.areas).sum() for piece in self.pieces])
        weights = np.linalg.solve(conductances / s - loads @ answers.T, answers)
        return lambda load: solve(load) + (answers @ load) @ weights

    def _linear(
        self, solve: Callable[[Array], Array], s: complex, J: Any, applied: float, magnets: float
    ) -> Array:
        """The second round mends the rounding in long, thin cells."""
        u = np.zeros(self.grid.size, complex if s else float)
        for _ in range(2):
            A, B = self.chart.fields(self.grid.jet(u), applied)
            H = self.nu * (B - magnets * self.remanence)
            u += solve(self._residual(H, applied, J + self._eddy(s * A)))
        return u

    def _linkages(self, u: Array, applied: complex) -> Array:
        of_applied = [(J * self.chart.applied_A * self.volumes).sum() for J in self.densities]
        return np.array([load @ u for load in self.loads]) + applied * np.array(of_applied)

    def _driven(self, s: complex) -> tuple[Array, Array, Array]:
        """u, the currents and the inductances, with no magnets."""
        solve = self._inverse(np.eye(2)[..., None, None] * self.nu, s)
        units = [self._linear(solve, s, J, 0, 0) for J in self.densities]
        u = (
            self._linear(solve, s, 0, 1, 0)
            if any(self.device.applied)
            else np.zeros(self.grid.size)
        )
        L = np.reshape([self._linkages(each, 0) for each in units], (len(units),) * 2)
        currents = coil_currents(
            self.device, s * L + np.diag(self.resistances), s * self._linkages(u, 1), s
        )
        return u + sum(i * each for i, each in zip(currents, units, strict=True)), currents, L

    def _results(self, state: State) -> dict[str, Any]:
        device, mean = self.device, 0.5 if self.device.frequency else 1
        B = self.chart.fields(self.grid.jet(state.u), state.applied)[1]
        found = readings(device, self.grid, self.chart, state, mean * self.volumes, B)
        if not (any(device.applied) or device.has_net_current):
            found["energy"] = mean * (self._law(B)[2] * self.volumes).sum()
        linkages = self._linkages(state.u, state.applied)
        induced = self._linkages(state.u_rate, state.applied_rate)
        for place, name in enumerate(device.coils if not device.has_net_current else ()):
            current = state.currents[place]
            found[f"coils/{name}/flux_linkage"] = linkages[place]
            found[f"coils/{name}/current"] = current
            found[f"coils/{name}/voltage"] = self.resistances[place] * current + induced[place]
        if device.frequency or device.end:
            J = self._eddy(self.chart.fields(self.grid.jet(state.u_rate), state.applied_rate)[0])
            J = J + sum(i * each for i, each in zip(state.currents, self.densities, strict=True))
            for name, part in device.parts.items():
                if part.conductivity:
                    squares = (abs(J) ** 2 * self.volumes)[self.masks[name]].sum()
                    found[f"losses/{name}"] = mean * squares / part.conductivity
        return found

    def _matrix(self, name: str, matrix: Array) -> dict[str, Any]:
        entries = () if self.device.has_net_current else np.ndenumerate(matrix)
        return {f"{name}/matrix/{i}/{j}": value for (i, j), value in entries}

    def static(self, u: Array) -> tuple[Array, dict[str, Any]]:
        """By Newton's method from u, with a search for the least energy along each step."""
        currents = coil_currents(
            self.device, np.diag(self.resistances), 0 * self.resistances, 0
        ).real
        J = sum(i * each for i, each in zip(currents, self.densities, strict=True))
        for count in range(60):
            B = self.chart.fields(self.grid.jet(u), 1)[1]
            H, tangent, _ = self._law(B)
            if self.device.saturates or not count:
                solve = self._inverse(tangent)
            step = solve(self._residual(H, 1, J))
            if (size := abs(step).max() / abs(u + step).max()) < 1e-6:
                break
            u = u + step * (
                self._length(B, step, J) if self.device.saturates and size > 1e-5 else 1
            )
        else:
            raise ArithmeticError("Newton's method has not converged in the reference")
        u = u + step
        units = [self._response(solve, tangent, each) for each in self.densities]
        L = np.reshape([self._linkages(each, 0) for each in units], (len(units),) * 2)
        return u, self._results(State(u, 1, currents, 0 * u, 0)) | self._matrix("inductance", L)

    def _length(self, B: Array, step: Array, J: Any) -> float:
        change = self.chart.fields(self.grid.jet(step), 0)[1]

        def slope(length: float) -> float:
            return float(self._residual(self._law(B + length * change)[0], 1, J) @ step)

        return 1 if slope(1) > -0.05 * slope(0) else float(brentq(slope, 0, 1, rtol=0.05))

    def _response(self, solve: Callable[[Array], Array], tangent: Array, J: Array) -> Array:
        u = solve(self._load(J))
        H = np.einsum("ij...,j...->i...", tangent, self.chart.fields(self.grid.jet(u), 0)[1])
        return np.asarray(u + solve(self._residual(H, 0, J)))

    def harmonic(self) -> dict[str, Any]:
        s = 2j * np.pi * self.device.frequency
        u, currents, L = self._driven(s)
        solid = self.resistances * [self.device.is_solid(name) for name in self.device.coils]
        matrices = self._matrix("inductance", L) | self._matrix("impedance", s * L + np.diag(solid))
        return self._results(State(u, 1, currents, s * u, s)) | matrices

    def transient(self, count: int) -> dict[str, Any]:
        s, weights = hyperbola(self.device.end, self.device.frames, count)
        weights /= s * (1 + s * self.device.rise)
        u, currents, _ = map(np.array, zip(*map(self._driven, s), strict=True))
        at_rest = np.zeros(self.grid.size)
        if self.remanence.any():
            at_rest = self._linear(self._inverse(np.eye(2)[..., None, None] * self.nu), 0, 0, 0, 1)
        found: dict[str, Any] = {}
        for frame, time in enumerate(np.linspace(0, self.device.end, self.device.frames + 1)[1:]):
            terms = weights * np.exp(s * time)
            values = terms @ u, terms.sum(), terms @ currents, terms * s @ u, terms @ s
            state = State(*(each.real for each in values))
            results = self._results(replace(state, u=state.u + at_rest))
            found |= {f"steps/{frame}/{path}": value for path, value in results.items()}
        return found
