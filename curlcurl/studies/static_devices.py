"""A device at rest: with linear materials by superposition, and with steel by Newton's method."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np

from ..case.device import Drive
from ..physics import forms
from ..physics.quadrature import cell_integrals
from ..physics.saturation import Saturation
from ..physics.spaces import broken_space, from_values, sampled
from ..quantities.energy import energies
from ..timing import stage
from .devices import DeviceStudy
from .newton import Newton
from .responses import Response, Responses, summed_loads, weakest
from .run import Run


class LinearStudy(DeviceStudy):
    @cached_property
    def _responses(self) -> Responses:
        others = summed_loads(self._remanence, self._applied_load(), self._source_parts[0])
        return Responses(self.device, self._solver, others)

    def _solve(self, drive: Drive) -> Run:
        currents = {name: current.real for name, current in drive.currents.items()}
        response = self._responses.total(currents)
        u, mu, domain = self._potentials(response.x), self.problem.mu, self.problem.domain
        with stage("output"):
            excess = self.device.materials.less_remanence(fd.curl(u[0]))
            by_cell = cell_integrals(forms.energy_density(excess, mu.reluctivity), domain.mesh)
        inductance = self._matrix(self._responses.inductance())
        own = {"H": mu.reluctivity * excess, "inductance": inductance} | energies(domain, by_cell)
        own["coils"] = self._coils(drive, self._responses.linkages(currents, response))
        return self._run(drive, response, u, mu.field, **own)


class SaturatingStudy(DeviceStudy):
    """Each step of a sweep starts from the last."""

    _last: Any = None

    @cached_property
    def _steel(self) -> Saturation:
        return Saturation(self.device)

    @cached_property
    def _newton(self) -> Newton:
        return Newton(self.problem.edges, self._steel, self._solver, self._lift, self._prefix)

    def _solve(self, drive: Drive) -> Run:
        edges, steel, windings = self.problem.edges, self._steel, self.device.windings
        zero = np.zeros(edges.sizes[0])
        coils = (
            drive.currents[name].real * each.load[edges.free] for name, each in windings.items()
        )
        load = summed_loads(zero, self._source_parts[0], *coils)
        assert load is not None
        # With no load, only zero is the answer to within a relative error.
        idle = not (
            edges.as_vector(load).norm() or self._lift is not None or self._remanence is not None
        )
        start = edges.as_vector(zero) if self._last is None or idle else self._last
        with stage("solve"):
            found = self._newton.solve(load, start)
        self._last = x = found.field.outcome.x
        response = Response(x.array_r.copy(), found.field, found.history)

        inductance = None
        if windings and found.field.outcome.converged:
            self._newton.linearise(x)
            changes = Responses(self.device, self._solver)
            inductance = self._matrix(changes.inductance())
            response = _with_verdict_on(response, weakest(list(changes.per_ampere.values())))
        u, B = self._potentials(response.x), self._newton.B(x)
        with stage("output"):
            H, mu = self._on_the_curves(fd.curl(u[0]))
            own = energies(self.problem.domain, steel.by_cell(steel.points.energy_density(B)))
        own |= {"H": H, "inductance": inductance, "newton_iterations": found.steps}
        linkages = [each.load[edges.free] @ response.x for each in windings.values()]
        own["coils"] = self._coils(drive, edges.comm.allreduce(np.array(linkages)))
        return self._run(drive, response, u, mu, warnings=steel.notes(B), **own)

    def _on_the_curves(self, B: Any) -> tuple[Any, Any]:
        """H and B / H, at the nodes that the output has."""
        mesh = self.problem.domain.mesh
        degree = max(self.problem.edges.degree, mesh.coordinates.ufl_element().degree())

        def at_nodes(field: Any) -> Any:
            return sampled(field, broken_space(mesh, degree, field.ufl_shape)).dat.data_ro

        points, values = self.device.materials.at(at_nodes), at_nodes(B)
        H = from_values(broken_space(mesh, degree, B.ufl_shape), points.H(values))
        return H, from_values(broken_space(mesh, degree), 1 / points.secant(values))


def _with_verdict_on(response: Response, change: Response) -> Response:
    if change.field.outcome.converged:
        return response
    reason = f"the solve for the incremental inductance failed: {change.field.outcome.reason}"
    outcome = replace(response.field.outcome, converged=False, reason=reason)
    return replace(response, field=replace(response.field, outcome=outcome))
