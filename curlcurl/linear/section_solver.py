"""The solver of a section: MINRES, preconditioned by Cholesky's factor of K + omega S.

A static field takes one step. Eddy currents are in the real form of `eddy.py`, and take about 30.
Where no wall fixes A the system is singular, and the minnorm hook gives the field of least norm.
"""

import math
from dataclasses import replace
from functools import cached_property

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from minnorm import Reason

from ..aliases import Array
from ..fem.aliases import Expression
from ..fem.spaces import Space
from ..timing import stage
from .choice import section_method
from .damped import Steps
from .floating import Floating
from .operators import CurlCurl, DampedCurlCurl
from .options import (
    options_acted,
    unreachable_prefix,
)
from .section_route import Factor, Route
from .section_system import SectionSystem
from .strategies import Load, SolvedLoad
from .verdict import Verdict

_PROMISE = 1e-7  # in the energy norm
_SLACK = 2.5  # in a transient, a factor serves the rates within this factor of its own


class SectionSolver:
    """A `FieldSolver`. Its vectors hold this rank's real parts, and then any imaginary ones."""

    def __init__(self, space: Space, operator: CurlCurl, floating: Floating, prefix: str) -> None:
        self.system, self._space = SectionSystem(space, operator, floating), space
        self.prefix, self.method, self.promise = prefix, section_method(prefix), _PROMISE
        self._is_steered = False

    def update(self, operator: CurlCurl) -> None:
        self.system.operator = operator

    def remember(self) -> bool:
        return False

    def split(self, b: PETSc.Vec) -> tuple[PETSc.Vec, PETSc.Vec]:
        closed, uniform = self.system.split(b.array_r.copy())
        return self._space.as_vector(closed), self._space.as_vector(uniform)

    @stage("solve")
    def solve(self, load: Load) -> SolvedLoad:
        """The verdict rests on the true residual, and on a factor that no option has reached."""
        route, b = self._route, self._rows(load.vector.array_r.view(self._dtype))
        x, steps, stop = route.solve(b, load.record)
        self._is_steered |= options_acted(self.prefix, self._space.comm)
        factor = self._plain_factor if self._is_steered else route.factor
        error = factor.norm(b - route.product(x)) / (factor.norm(b) or 1)
        error = error if math.isfinite(error) else math.inf
        converged = error <= (load.allowed_error or self.promise)
        reason = str(Reason.SOLVED) if converged else f"{stop}, at an error of about {error:.1e}"
        verdict = Verdict(converged, reason, self.method, error, steps, 0, route.options)
        field = self._space.as_vector(self._field(x))
        return SolvedLoad(field, field, 0 * field, verdict)

    def solve_approximately(self, closed: Array, in_conductors: Array | None, rtol: float) -> Array:
        load = closed if in_conductors is None else closed + in_conductors
        route = self._plain_route if self._is_steered else self._route
        return self._field(route.roughly(self._rows(load), rtol, 0))

    def product(self, x: Array) -> Array:
        system = self.system

        def on_part(part: Array) -> Array:
            curled = system.curled(system.padded(part))[: len(part)]
            if not isinstance(operator := system.operator, DampedCurlCurl):
                return curled
            return np.asarray(curled + 1j * operator.omega * system.damped(part))

        return on_part(x.real) + 1j * on_part(x.imag) if np.iscomplexobj(x) else on_part(x)

    def damped(self, u: fd.Function) -> Array:
        return self.system.damped_everywhere(u)

    def stepper(self) -> "SectionStepper":
        return SectionStepper(self.system, Route(self.system, self.prefix, 1, _SLACK))

    @property
    def _dtype(self) -> type:
        return complex if isinstance(self.system.operator, DampedCurlCurl) else float

    @cached_property
    def _route(self) -> Route:
        return Route(self.system, self.prefix, 1 + (self._dtype is complex))

    @cached_property
    def _plain_route(self) -> Route:
        return Route(self.system, unreachable_prefix(), 1 + (self._dtype is complex))

    @property
    def _plain_factor(self) -> Factor:
        self._plain_route.factor.update()
        return self._plain_route.factor

    def _rows(self, load: Array) -> Array:
        parts = (load.real, -load.imag) if np.iscomplexobj(load) else (load,)
        return np.array([self.system.padded(self.system.split(part)[0]) for part in parts])

    def _field(self, rows: Array) -> Array:
        real, *imaginary = rows[:, : self._space.sizes[0]]
        return np.asarray(real + 1j * imaginary[0] if imaginary else real.copy())


class SectionStepper(Steps):
    """A `Stepper`."""

    def __init__(self, system: SectionSystem, route: Route) -> None:
        super().__init__(system.space.comm)
        self._system, self._route = system, route

    @property
    def operator(self) -> DampedCurlCurl:
        assert isinstance(self._system.operator, DampedCurlCurl)
        return self._system.operator

    @property
    def shift(self) -> float:
        return self._system.shift

    @property
    def conductances(self) -> Array:
        return self._system.diagonal_of_S[: self._system.space.sizes[0]]

    def update(self, rate: float, undamped: CurlCurl | None = None) -> None:
        changes = {} if undamped is None else vars(undamped)
        if changes or abs(rate - self.operator.omega) > 1e-9 * rate:
            self._system.operator = replace(self.operator, **changes, omega=rate)

    def damped(self, x: Array) -> Array:
        return self._system.damped(x)

    def loss(self, E: Expression) -> float:
        points = self._system.points
        values = points.of(E)
        return float(points.total(self._system.floating.sigma * points.products(values, values)))

    def carried(self, load: Array) -> Array:
        return np.zeros_like(load)

    def gauged(self, x: Array) -> Array:
        return x

    def solve(
        self,
        closed: Array,
        in_conductors: Array | None,
        rtol: float,
        atol: float,
        must_converge: bool = True,
    ) -> Array:
        system, route = self._system, self._route
        load = system.split(closed if in_conductors is None else closed + in_conductors)[0]
        route.factor.update()
        x = route.roughly(system.padded(load)[None], *self.tolerances(route.ksp, rtol, atol))
        self.options = route.options
        self.note(route.ksp, must_converge)
        return np.asarray(x[0, : len(load)])
