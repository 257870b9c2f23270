"""The fields of one step, from which its results are read."""

from dataclasses import dataclass

import firedrake as fd

from ..aliases import Array
from ..case.values import Vector
from ..fem.aliases import Expression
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

    @property
    def B(self) -> Phasor:
        return tuple(map(fd.curl, self.u))

    def named(self, *names: str) -> dict[str, Expression]:
        """The parts of these phasors, under their names in the VTU files and in `Solution`."""
        return {
            name + suffix: part
            for name in names
            for suffix, part in zip(("", "_imag"), getattr(self, name), strict=False)
        }
