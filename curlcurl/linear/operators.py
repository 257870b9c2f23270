"""The operators that the solver takes. Two are the same only if they are one object."""

from dataclasses import dataclass

from ..aliases import Array
from ..fem.aliases import Expression


@dataclass(frozen=True, eq=False)
class CurlCurl:
    """u -> curl(coefficient curl u).

    Attributes:
        coefficient: A positive scalar, or in 3D a definite matrix.
        scalar: The coefficient or a scalar like it, for the preconditioners.
        least: The least value of `scalar`.
    """

    coefficient: Expression
    scalar: Expression
    least: float


@dataclass(frozen=True, eq=False)
class DampedCurlCurl(CurlCurl):
    """u -> curl(coefficient curl u) + j omega damping u, with a damping for each cell."""

    damping: Array
    omega: float
