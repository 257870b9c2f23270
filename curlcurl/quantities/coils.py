"""The coils' currents and flux linkages, and their matrices of inductance and impedance."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..aliases import Array
from ..case.device import Drive
from ..physics.problem import Problem
from .records import Quantity, Result, named

TURNS = Quantity("coils/{0}/turns")
CURRENT = Quantity("coils/{0}/current{part}", "A", row="current in {0}")
LINKAGE = Quantity(
    "coils/{0}/flux_linkage{part}",
    "Wb",
    per_depth=True,
    row="flux linkage of {0}",
    column="flux_linkage{part}.{0}",
    panel="flux linkage",
)
# The imaginary part of each is the real part of the other, times or over omega.
INDUCTANCE = Quantity(
    "inductance/matrix{part}/{0}/{1}",
    "H",
    per_depth=True,
    row="inductance of {0}",
    column="inductance{part}.{0}.{1}",
    panel="inductance",
    plots_imaginary=False,
)
IMPEDANCE = Quantity(
    "impedance/matrix{part}/{0}/{1}",
    "ohm",
    per_depth=True,
    row="impedance of {0}",
    column="impedance{part}.{0}.{1}",
    panel="resistance",
    plots_imaginary=False,
)


def coil_results(
    problem: Problem, drive: Drive, linkages: Array, inductance: Array | None
) -> Iterator[Result]:
    """`inductance` is None if it was not reached. Where steel saturates, it is incremental."""
    for (name, winding), linkage in zip(problem.windings.items(), linkages, strict=True):
        coil, current = (named(name),), complex(drive.currents[name])
        yield Result(TURNS, winding.turns, coil)
        yield Result(CURRENT, current if drive.frequency else current.real, coil)
        yield Result(LINKAGE, linkage, coil)
    if inductance is None or not problem.windings:
        return
    names = list(problem.windings)
    yield from _matrix(
        INDUCTANCE, names, inductance, ", incremental" * bool(problem.materials.curves)
    )
    if drive.frequency:
        yield from _matrix(IMPEDANCE, names, 1j * drive.omega * inductance, "")


def _matrix(quantity: Quantity, names: list[str], values: Array, remark: str) -> Iterator[Result]:
    """The coils' names, and the entries. The matrix is symmetric, so only half of it is shown."""
    kind = quantity.path.partition("/")[0]
    mutual = replace(quantity, row=f"{kind} between {{0}} and {{1}}")
    yield Result(Quantity(f"{kind}/coils"), names)
    for (i, j), value in np.ndenumerate(values):
        pair = named(names[i], i), named(names[j], j)
        yield Result(quantity if i == j else mutual, value, pair, remark, is_shown=i <= j)
