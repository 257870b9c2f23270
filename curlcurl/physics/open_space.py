"""What the walls of open space would cut off, and no bar would show."""

import numpy as np

from ..errors import InputError
from ..fem.cells import box_of
from ..parallel import anywhere, global_min
from .problem import Problem

# Beyond so many skin depths lies e^(-2 n) of a loss: a section's least bar, or 3D's share of walls.
_DEPTHS_IN_A_SECTION, _DEPTHS_IN_SPACE = 8, 4


def require_open_space_to_fade(problem: Problem) -> None:
    """Refuse eddy currents in the air that reach the walls."""
    case, domain, comm = problem.case, problem.domain, problem.space.comm
    # With an applied field, any air that conducts is refused.
    if not case.is_in_open_space or not problem.regime.has_eddy_currents or problem.applied_B:
        return
    far = domain.facets.cells_behind(~domain.axis, len(problem.points.volumes))
    spread = (problem.conductivity * problem.materials.mu_by_cell)[: len(far)][far]
    if not anywhere(comm, spread > 0):
        return
    seconds = case.time.end if case.time else 1 / (np.pi * np.min(case.frequency or np.inf))
    depth = np.sqrt(seconds / global_min(comm, spread[spread > 0]))
    distance = np.ptp(box_of(domain.mesh)[:, -1]) / 2
    if distance < depth * (_DEPTHS_IN_A_SECTION if case.is_section else _DEPTHS_IN_SPACE):
        raise InputError(
            f"the air conducts, with a skin depth of {depth:.3g} m, so its eddy currents would "
            f"depend on where it ends, which is {distance:.3g} m away. Draw the medium as a part "
            "of its real size, or leave out its conductivity"
        )
