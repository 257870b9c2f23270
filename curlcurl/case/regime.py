"""How a run's fields depend on time."""

from enum import Enum

from ..aliases import Array


class Regime(Enum):
    STATIC = "static"
    HARMONIC = "harmonic"
    TRANSIENT = "transient"

    @property
    def is_harmonic(self) -> bool:
        return self is Regime.HARMONIC

    @property
    def is_transient(self) -> bool:
        return self is Regime.TRANSIENT

    @property
    def has_eddy_currents(self) -> bool:
        return self is not Regime.STATIC

    @property
    def dtype(self) -> type:
        """That of a field's values."""
        return complex if self.is_harmonic else float

    @property
    def time_mean(self) -> float:
        """What the product of a field and another's conjugate is multiplied by."""
        return 0.5 if self.is_harmonic else 1.0

    def as_own(self, values: Array) -> Array:
        """Without the imaginary part, unless the fields are phasors."""
        return values if self.is_harmonic else values.real
