"""The memory that a case needs, and how large a mesh it can have."""

import math

from ..case import Case
from ..linear import memory
from ..linear.reduced_basis import MOST_KEPT
from .harmonic import MANY_FREQUENCIES

# An adapted mesh is made while the last one and its fields are kept.
_WITH_THE_LAST_MESH = 1.3
_KEPT_FOR_A_LOAD = 25  # fields, in a sweep of many frequencies


def needed_bytes(case: Case, cell: str, dofs: int, method: str) -> float:
    needed = memory.estimate_bytes(cell, dofs, case.degree, method)
    coils = len(case.coils or ())
    if case.has_bars:
        # At degree 1 there are five times as many cells for each unknown.
        each = memory.BAR_BYTES + memory.BAR_BYTES_PER_COIL * coils
        needed += dofs * each * (1 + case.regime.is_harmonic) * (3 if case.degree == 1 else 1)
    if (device := case.device) is None:
        return needed
    saturates = any(material.bh for material in device.materials.values())
    more = (
        case.regime.has_eddy_currents * memory.HARMONIC_BYTES + saturates * memory.SATURATING_BYTES
    )
    frequencies = device.sweeps.get("frequency") or {each.frequency for each in case.variants}
    if len(frequencies) >= MANY_FREQUENCIES:
        more += memory.BYTES_PER_KEPT_FIELD * min(_KEPT_FOR_A_LOAD * (coils + 1), MOST_KEPT)
    return needed + dofs * (more + memory.BYTES_PER_COIL * coils)


def most_unknowns(case: Case, cell: str, budget: memory.MemoryBudget) -> float:
    """For a mesh that is adapted."""
    is_direct = case.method == "direct" or (cell != "tetrahedron" and case.regime.has_eddy_currents)
    method, dofs = "direct" if is_direct else "multigrid", 1000.0
    while budget.holds(_WITH_THE_LAST_MESH * needed_bytes(case, cell, round(1.05 * dofs), method)):
        dofs *= 1.05
        if dofs > 1e12:
            return math.inf
    return float(f"{dofs:.2g}")
