"""The fields of a linear operator for each coil's ampere and the other loads, and their sums."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..linear.solver import Field, Solver
from ..linear.strategies import Load
from ..physics.device import DeviceProblem
from ..physics.spaces import Array
from .history import History, Row


@dataclass(frozen=True)
class Response:
    """`x` holds this rank's free unknowns, real or complex."""

    x: Array
    field: Field
    history: list[Row]


class Responses:
    """Each is solved for when first needed.

    The other loads are `closed`, which has no curl-free part, and `unclosed`. Each may be None.
    A complex problem comes with its `operator`.
    """

    def __init__(
        self,
        device: DeviceProblem,
        solver: Solver,
        closed: Array | None = None,
        unclosed: Array | None = None,
        operator: Callable[[Array], Array] | None = None,
    ) -> None:
        self._solver, self._operator = solver, operator
        self._dtype = float if operator is None else complex
        self._closed, self._unclosed, self._fed_back = closed, unclosed, device.unclosed
        self._edges = edges = device.problem.edges
        self._loads = {name: each.load[edges.free] for name, each in device.windings.items()}

    @cached_property
    def per_ampere(self) -> dict[str, Response]:
        return {name: self._solve(*self._coil_loads({name: 1})) for name in self._loads}

    def inductance(self) -> Array:
        """Entry i, j is the flux that coil j's ampere links with coil i."""
        fields = [response.x for response in self.per_ampere.values()]
        pairs = zip(self._loads.values(), fields, strict=True)
        return np.array([self._linkages(load, x) for load, x in pairs]).T

    def linkages(self, currents: dict[str, Any], total: Response) -> Array:
        """Of each coil, with the field of these currents and the other loads."""
        return self._linkages(summed_loads(*self._all_loads(currents)), total.x)

    def total(self, currents: dict[str, Any]) -> Response:
        """With the verdict of all the solves that it rests on."""
        terms = [(currents[name], each) for name, each in self.per_ampere.items()] + self._rest
        x = np.asarray(sum(weight * each.x for weight, each in terms))
        errors = (
            each.field.error * self._norm(weight * each.x) for weight, each in terms if weight
        )
        error = sum(errors) / (self._norm(x) or 1)
        responses = [each for _, each in terms]
        if error > self._solver.promise and all(e.field.outcome.converged for e in responses):
            # The parts cancel, and their errors need not.
            whole = self._solve(*self._all_loads(currents))
            x, error, responses = whole.x, whole.field.error, [*responses, whole]
        worst = weakest(responses)
        return Response(x, replace(worst.field, error=error), worst.history)

    def _coil_loads(self, currents: dict[str, Any]) -> tuple[Array | None, Array | None]:
        """The closed and the unclosed."""
        loads = {name: current * self._loads[name] for name, current in currents.items()}
        unclosed = summed_loads(*(loads.pop(name, None) for name in sorted(self._fed_back)))
        return summed_loads(*loads.values()), unclosed

    def _all_loads(self, currents: dict[str, Any]) -> tuple[Array | None, Array | None]:
        closed, unclosed = self._coil_loads(currents)
        return summed_loads(self._closed, closed), summed_loads(self._unclosed, unclosed)

    def _linkages(self, load: Any, x: Array) -> Array:
        """Each coil's field times the residual makes the error one of second order. At a low
        frequency the resistance is a tiny part of the result, and would else have no digit."""
        own = np.array([each @ x for each in self._loads.values()])
        if self._operator is not None and self._loads:
            residual = load - self._operator(x)
            own += [each.x @ residual for each in self.per_ampere.values()]
        return np.asarray(self._edges.comm.allreduce(own))

    @cached_property
    def _rest(self) -> list[tuple[Any, Response]]:
        if self._closed is None and self._unclosed is None and self._loads:
            return []
        return [(1, self._solve(self._closed, self._unclosed))]

    def _solve(self, closed: Array | None, unclosed: Array | None) -> Response:
        whole: Array = np.zeros(self._edges.sizes[0], self._dtype)
        whole += sum(part for part in (closed, unclosed) if part is not None)
        history = History(detailed=False, error_of=None)
        load = Load(
            self._vector(whole), None if unclosed is None else self._vector(unclosed), history
        )
        field = self._solver.solve(load)
        return Response(field.outcome.x.array_r.copy().view(self._dtype), field, history.rows)

    def _vector(self, values: Array) -> Any:
        return self._edges.as_vector(values.astype(self._dtype))

    def _norm(self, x: Array) -> float:
        return float(self._edges.comm.allreduce(np.vdot(x, x).real) ** 0.5)


def weakest(responses: list[Response]) -> Response:
    """One that failed, or else the one that took the most steps."""
    return max(responses, key=lambda r: (not r.field.outcome.converged, r.field.outcome.iterations))


def summed_loads(*loads: Array | None) -> Array | None:
    given = [load for load in loads if load is not None]
    return sum(given[1:], given[0]) if given else None
