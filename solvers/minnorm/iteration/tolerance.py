"""What `rtol` asks for."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Tolerance:
    """Bounds on the estimated relative error: work towards `aim`, report success at `accept`."""

    aim: float
    accept: float

    @classmethod
    def from_rtol(cls, rtol: float | None, eps: float, noise: float = 0.0) -> "Tolerance":
        """`noise` is the relative error of an A that is applied by an inner iteration."""
        if rtol is None and noise and eps < 1e-10:
            return cls(max(1e-10, min(noise, 1e-6)), 1e-5)
        if rtol is None:
            return cls(1e-10, 1e-6) if eps < 1e-10 else cls(1e-5, 1e-2)
        if not (math.isfinite(rtol) and 0 <= rtol < 1):
            raise ValueError(f"rtol must be at least 0 and less than 1, not {rtol}")
        return cls(rtol, rtol)


def checked_rcond(rcond: float | None) -> float | None:
    if rcond is not None and not 0 <= rcond < 1:
        raise ValueError(f"rcond must be at least 0 and less than 1, not {rcond}")
    return rcond


def ratio(numerator: float, denominator: float) -> float:
    """A relative size, with 0 / 0 = 0."""
    if denominator > 0:
        return numerator / denominator
    return math.inf if numerator else 0.0
