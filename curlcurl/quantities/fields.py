"""The fields of one step, from which its results are read."""

from dataclasses import dataclass
from functools import cached_property

import firedrake as fd

from ..aliases import Array
from ..case.values import Vector
from ..fem.aliases import Expression
from ..fem.models import SpaceModel
from ..fem.values import own_values
from ..parallel import anywhere
from .coils import CoilState

# A field's real part and, in a harmonic run, its imaginary part.
Phasor = tuple[Expression, ...]


@dataclass(frozen=True)
class Fields:
    """The arrays are integrals over each of this rank's own cells. In a harmonic run, they and
    `loss_density` are time means.

    Attributes:
        source: The current density of the coils and the source together, less that in J.
        mu: Where steel saturates, |B| / |H|.
        applied: The applied field at this step, if the device has one.
        J: The eddy current, and all the current in a solid coil. In a static run it has no parts.
    """

    model: SpaceModel
    u: Phasor
    H: Phasor
    source: Phasor
    discarded_source: fd.Function
    mu: Expression
    energy_by_cell: Array
    coils: CoilState
    applied: Vector | None
    J: Phasor = ()
    loss_density: Expression | None = None
    loss_by_cell: Array | None = None

    @cached_property
    def A(self) -> Phasor:
        return tuple(map(self.model.A, self.u))

    @cached_property
    def B(self) -> Phasor:
        return tuple(map(self.model.B, self.u))

    @property
    def discarded(self) -> Expression:
        """`discarded_source` as a current density."""
        return self.model.A(self.discarded_source)

    @property
    def has_discarded(self) -> bool:
        return anywhere(self.model.mesh.comm, own_values(self.discarded_source))

    def named(self, *names: str) -> dict[str, Expression]:
        """The parts of these phasors, under their names in the VTU files and in `Solution`."""
        phasors = {name: self.A if name == "u" else getattr(self, name) for name in names}
        return {
            name + suffix: part
            for name, parts in phasors.items()
            for suffix, part in zip(("", "_imag"), parts, strict=False)
        }
