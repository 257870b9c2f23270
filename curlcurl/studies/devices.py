"""What the studies of a device share: their set-up, and the results that all of them give."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np

from ..case import Case
from ..case.device import Drive
from ..linear.solver import Solver
from ..physics import forms
from ..physics.coefficients import Permeability, vector_field
from ..physics.device import DeviceProblem
from ..physics.spaces import Array
from ..quantities.forces import Body
from ..quantities.outer_wall import wall_notes
from ..quantities.readings import Readings
from ..quantities.skin import Skin
from ..timing import stage
from .responses import Response
from .run import Run, common_results, error_against
from .solution import Solution

log = logging.getLogger(__name__)


class DeviceStudy:
    """Making one refuses all that can be refused, and solves nothing."""

    def __init__(self, device: DeviceProblem, case: Case, prefix: str) -> None:
        assert case.device is not None
        self.device, self.problem, self._prefix = device, device.problem, prefix
        self._description, edges = case.device, device.problem.edges
        self._drives = case.device.drives()
        self._solver = Solver(edges, self._first_medium(), case.method, prefix)
        self.method = self._solver.method
        self._source = device.source_load()
        self._remanence = None
        if (Br := device.materials.remanence) is not None:
            form = forms.curl_load(edges.V, self.problem.mu.reluctivity * Br)
            self._remanence = device.load(form, "the remanence")
        self._exact = case.exact and vector_field(
            self.problem.domain, case.exact, "the exact field"
        )
        self._error_of = error_against(self._exact, edges.V.mesh()) if case.exact else None
        with stage("assemble"):
            self._bodies = {name: Body(device, name) for name in case.forces}
            self._readings = Readings(edges, case.requests, device.materials)

    def runs(self) -> Iterator[Run]:
        """One for each step of a sweep, or the only one."""
        log.info("Solving for %s unknowns (%s)", f"{self.problem.edges.V.dim():,}", self.method)
        for drive in self._drives:
            for key in self._description.sweeps:
                log.info("At %s = %g", key, drive.swept)
            run = self._solve(drive)
            if drive is self._drives[-1]:
                self._solver.release()
            yield run

    def _first_medium(self) -> Permeability:
        return self.problem.mu

    def _solve(self, drive: Drive) -> Run:
        raise NotImplementedError

    @cached_property
    def _lift(self) -> Any:
        """The applied field's potential, with the least norm that its values on the walls allow."""
        if self.device.applied is None:
            return None
        edges, potential = self.problem.edges, self.device.applied.potential
        load = edges.vector(fd.assemble(fd.action(forms.mass(edges.V), potential)))
        lift = potential.copy(deepcopy=True)
        lift.dat.data[edges.free] -= self._solver.split(load)[1].array_r
        return lift

    def _applied_load(self) -> Array | None:
        """What the lift leaves unbalanced, if the materials are linear."""
        if self._lift is None:
            return None
        H = self.device.applied_H - self.problem.mu.reluctivity * fd.curl(self._lift)
        return self.device.load(forms.curl_load(self.problem.edges.V, H), "the applied field")

    def _potentials(self, x: Array) -> list[Any]:
        """The real part of u, and any imaginary one."""
        edges = self.problem.edges
        parts = {"u": x.real, "u_imag": x.imag} if np.iscomplexobj(x) else {"u": x}
        u = [edges.function(edges.as_vector(values), name) for name, values in parts.items()]
        if self._lift is not None:
            u[0].dat.data[:] += self._lift.dat.data_ro
        return u

    @cached_property
    def _source_parts(self) -> tuple[Array | None, Any]:
        """The source's load less its curl-free part, and that part as a field."""
        edges = self.problem.edges
        if self._source is None:
            return None, edges.as_vector(np.zeros(edges.sizes[0]))
        closed, discarded = self._solver.split(edges.as_vector(self._source))
        return closed.array_r.copy(), discarded

    @stage("output")
    def _run(
        self,
        drive: Drive,
        response: Response,
        u: list[Any],
        mu: Any,
        skin: Skin | None = None,
        **own: Any,
    ) -> Run:
        """`own` are the attributes of the `Solution` that only this kind of study can give."""
        device, B = self.device, [fd.curl(part) for part in u]
        currents, J = drive.currents.items(), [own[key] for key in ("J", "J_imag") if key in own]
        inputs = {"source": device.current_density({n: i.real for n, i in currents})}
        if any(i.imag for _, i in currents):
            inputs["source_imag"] = device.current_density({n: i.imag for n, i in currents}, False)
        f, discarded = list(inputs.values()), self._source_parts[1]
        shared = common_results(self.problem, response.field, u, f, discarded)
        warnings = shared.pop("warnings") + device.notes
        notes = own.pop("warnings", ())
        if shared["converged"]:
            warnings += (*notes, *wall_notes(device, B, own["energy"] * len(B)))
        solution = Solution(
            forces={name: body.results(B, J, skin) for name, body in self._bodies.items()},
            warnings=warnings,
            **shared,
            **own,
        )
        solution = replace(solution, **self._readings.read(solution))
        inputs["mu"], errors = mu, {}
        if self._error_of is not None:
            inputs["exact"], errors["error_refined"] = self._exact, self._error_of(u[0])
        return Run(solution, response.field, response.history, inputs, errors, drive.swept)

    def _coils(self, drive: Drive, linkages: Array) -> dict[str, dict[str, float]]:
        """As summary.json has them, from the linkages with the field less its lift."""
        found, comm = {}, self.problem.edges.comm
        for (name, winding), linkage in zip(self.device.windings.items(), linkages, strict=True):
            if self._lift is not None:
                linkage += comm.allreduce(winding.load @ self._lift.dat.data_ro)
            values = {"current": drive.currents[name], "flux_linkage": complex(linkage)}
            found[name] = {"turns": winding.turns} | {k: v.real + 0.0 for k, v in values.items()}
            if drive.frequency:
                found[name] |= {f"{key}_imag": value.imag + 0.0 for key, value in values.items()}
        return found

    def _matrix(self, values: Array) -> dict[str, Any] | None:
        """Of the coils, as summary.json has it."""
        if not self.device.windings:
            return None
        found = {"coils": list(self.device.windings), "matrix": values.real.tolist()}
        return found | ({"matrix_imag": values.imag.tolist()} if np.iscomplexobj(values) else {})
