"""Eddy currents: curl(curl(u) / mu) + j omega sigma u = f, with sigma zero in the air."""

import math
from functools import cached_property, partial
from typing import Any

import firedrake as fd
import numpy as np

from ..case.device import Drive
from ..physics import forms
from ..physics.coefficients import Conducting
from ..physics.quadrature import cell_integrals, within
from ..physics.spaces import Array, by_cell
from ..quantities.energy import energies, losses
from ..quantities.skin import Skin
from ..timing import stage
from .devices import DeviceStudy
from .responses import Responses, summed_loads
from .run import Run


class HarmonicStudy(DeviceStudy):
    _made: tuple[float, Responses] | None = None

    def _first_medium(self) -> Conducting:
        return self._medium(self._drives[0])

    def _medium(self, drive: Drive) -> Conducting:
        mu, omega = self.problem.mu, 2 * math.pi * drive.frequency
        return Conducting(mu.field, mu.largest, self.device.conductivity, omega)

    @cached_property
    def _sigma(self) -> fd.Function:
        return by_cell(self.problem.domain.mesh, self.device.conductivity)

    @cached_property
    def _forms(self) -> tuple[Any, Any]:
        """Those of K and S."""
        V, conductors = self.problem.edges.V, self.device.conductivity > 0
        stiffness = forms.curl_curl(V, self.problem.mu.reluctivity)
        return stiffness, within(conductors, forms.mass(V, self._sigma))

    def _times(self, form: Any, field: Any) -> Array:
        return np.asarray(fd.assemble(fd.action(form, field)).dat.data_ro[self.problem.edges.free])

    def _product(self, omega: float, x: Array) -> Array:
        """(K + j omega S) x."""
        edges = self.problem.edges
        parts = [edges.function(edges.as_vector(part)) for part in (x.real, x.imag)]
        Kx, Sx = (self._times(f, parts[0]) + 1j * self._times(f, parts[1]) for f in self._forms)
        return np.asarray(Kx + 1j * omega * Sx)

    def _responses(self, drive: Drive) -> Responses:
        if self._made is None or self._made[0] != drive.frequency:
            self._solver.update(medium := self._medium(drive))
            # A source may end on a conductor, so it can have a curl-free part still.
            unclosed = self._source_parts[0]
            if self._lift is not None:
                induced = -1j * medium.omega * self._times(self._forms[1], self._lift)
                unclosed = summed_loads(unclosed, induced)
            loads, product = (self._applied_load(), unclosed), partial(self._product, medium.omega)
            self._made = drive.frequency, Responses(self.device, self._solver, *loads, product)
        return self._made[1]

    def _solve(self, drive: Drive) -> Run:
        responses, omega = self._responses(drive), 2 * math.pi * drive.frequency
        response, inductance = responses.total(drive.currents), responses.inductance()
        u, domain, nu = (
            self._potentials(response.x),
            self.problem.domain,
            self.problem.mu.reluctivity,
        )
        B, B_imag = map(fd.curl, u)
        conductance = fd.Constant(omega) * self._sigma
        density = fd.Constant(omega) * conductance * sum(fd.inner(part, part) for part in u) / 2
        with stage("output"):
            stored = (forms.energy_density(B, nu) + forms.energy_density(B_imag, nu)) / 2
            own = energies(domain, cell_integrals(stored, domain.mesh))
            lost = cell_integrals(density, domain.mesh, self.device.conductivity > 0)
            skin = Skin(self.device, omega, lost)
        return self._run(
            drive,
            response,
            u,
            self.problem.mu.field,
            skin,
            u_imag=u[1],
            B_imag=B_imag,
            H=nu * B,
            H_imag=nu * B_imag,
            J=conductance * u[1],
            J_imag=-conductance * u[0],
            loss_density=density,
            coils=self._coils(drive, responses.linkages(drive.currents, response)),
            losses=losses(domain, lost, self.device.conductivity),
            inductance=self._matrix(inductance + 0j),
            impedance=self._matrix(1j * omega * inductance),
            warnings=skin.notes(),
            **own,
        )
