"""What an estimate of a result's error consists of, and how it is judged."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..aliases import Array
from ..quantities.records import Bar, Result
from .faceting import Faceting

_OF_A_SCALE = 0.2  # of the floor: the walls' own part, which a result has even if it is zero


@dataclass(frozen=True)
class Estimate:
    """The error of one result.

    Attributes:
        size: As in `Bar`, about the shifted value. None for a result that is only shifted.
        shift: From the solve's value to the mean of the two fields' values, if that is reported.
        scale: What it is judged against if it cannot be told from zero. None if it is not judged.
        cells: Gives what each of this rank's own cells adds to the error, in any unit.
        reference: What it is judged against otherwise, if not its own size.
        background: What its value holds beside the `reference`: an applied field's own energy.
        exposure: Gives the share of it that the material in some cells could change, if known.
        gain: By how much a circuit magnifies the share that faceting may lose.
        by_parts: Whether its real and its imaginary part are each judged.
        is_norm: Whether the cells add to the error's square.
    """

    result: Result
    size: complex | None
    scale: float | None = None
    cells: Callable[[], Array] | None = None
    reference: float | None = None
    by_parts: bool = False
    is_norm: bool = False
    shift: Array | complex = 0.0
    background: float = 0.0
    exposure: Callable[[Array], float] | None = None
    gain: float = 1.0

    def applied(self, faceting: Faceting) -> Result:
        """The result with its bar."""
        value = np.asarray(self.result.value)
        value = value + (self.shift if np.iscomplexobj(value) else np.real(self.shift))
        if self.size is None:
            return replace(self.result, value=value)
        lost = faceting.share if self.exposure is None else faceting.share_given(self.exposure)
        bar = self._bar(value, self.size + self._least(value, faceting.floor), self.gain * lost)
        bar = replace(bar, size=bar.size + faceting.of_the_mesh * self.background)
        return replace(self.result, value=value, bar=bar)

    def _least(self, value: Array, floor: float) -> complex:
        """The bar of an exact mesh. A small resistance keeps its digits beside a reactance."""
        own = self.gain * float(np.linalg.norm(value)) * (not self.background)
        whole = floor * max(own, _OF_A_SCALE * (self.scale or 0)) * (1 + 1j)
        if self.by_parts:
            real, imag = (abs(part) + whole.real * bool(part) for part in (value.real, value.imag))
            return floor * complex(real, imag)
        return whole

    def _bar(self, value: Array, size: complex, lost: float) -> Bar:
        reference = float(np.linalg.norm(value)) if self.reference is None else self.reference
        if value.ndim or not np.iscomplexobj(value):
            size = float(size.real + lost * reference)
        else:
            size = complex(size + lost * complex(abs(value.real), abs(value.imag)))
        if self.scale is None:
            return Bar(size, None)
        if self.by_parts:
            return Bar(size, max(_share(size.real, value.real), _share(size.imag, value.imag)))
        is_zero = bool(reference <= abs(size) and reference < self.scale)
        return Bar(size, _share(abs(size), self.scale if is_zero else reference), is_zero)


def _share(size: float, of: float | Array) -> float:
    return float(size / np.abs(of)) if of else float(size and np.inf)
