"""The errors of how a transient's field changes, apart from those of the field that stays.

Voltages and eddy currents come from the change alone. The error of a large steady current or of a
magnet would else swamp that of a ripple beside it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..quantities.coils import CIRCUIT_VOLTAGE, INDUCTANCE, LINKAGE, VOLTAGE
from ..studies.transient.key_frames import Change
from .circuit_errors import CircuitErrors
from .coil_bars import CoilErrors
from .estimates import Product, StepErrors
from .goals import Estimate

VOLTAGE_PATHS = VOLTAGE.path, CIRCUIT_VOLTAGE.path
# What the solves leave in a field, as a share of it. That is all there is of a result that is zero,
# which is then judged against no less than so many times as much.
ROUNDING, OVER_THE_ROUNDING = 4e-9, 1e4


class ChangeErrors(StepErrors):
    """A frame's errors, with the gaps, the currents and the linkages of a change in their place."""

    def __init__(self, errors: StepErrors, change: Change) -> None:
        vars(self).update(vars(errors))
        points, now, then, factor = self.points, errors.fields, change.since, change.factor
        B, applied = points.of(*then.B), np.array(then.applied or (0, 0, 0))
        H = self.law.H(B) - applied[-B.shape[2] :] / self.problem.ambient_mu
        self.currents = {
            name: factor * (current - then.coils.currents[name])
            for name, current in errors.currents.items()
        }
        linkages = factor * (now.coils.linkages - then.coils.linkages)
        self.fields = replace(now, coils=replace(now.coils, linkages=linkages))
        self.u = factor * (errors.u - points.of(*then.A))

        source = None
        if change.has_source and self.problem.sources.density is not None:
            source = points.of(self.problem.sources.density) - points.of(now.discarded)
        gaps = self.complement.gaps(
            self.u[self.complement.conducting],
            factor * (errors.total.J - self._conducting_values(then.J)),
            factor * (errors.B - B),
            factor * (errors.H - H),
            self.currents,
            source,
        )
        # A loss changes with the current that flows, and not with the change in that.
        self.total = replace(gaps, J=errors.total.J)


class ChangingCircuitErrors(CircuitErrors):
    """The coils' linkages have the whole field's errors, and their voltages those of a change."""

    def __init__(self, errors: StepErrors, changing: StepErrors) -> None:
        super().__init__(errors)
        self._changing = CircuitErrors(changing)

    @cached_property
    def voltages(self) -> list[Product]:
        return self._changing.voltages


def induced(
    estimates: Iterable[Estimate], changing: StepErrors, circuits: CircuitErrors
) -> Iterator[Estimate]:
    """The coils' estimates, with those of what a change induces put on that change's scale."""
    coils = CoilErrors(changing, circuits)
    for whole in estimates:
        path = whole.result.quantity.path
        if path in (LINKAGE.path, INDUCTANCE.path):
            yield whole
            continue
        for own in coils.estimates([whole.result]):
            # A voltage's rounding depends on the steps, and is added with their error.
            rounding = ROUNDING * (whole.scale or 0) * (path not in VOLTAGE_PATHS)
            scale = None if own.scale is None else max(own.scale, OVER_THE_ROUNDING * rounding)
            yield replace(own, size=(own.size or 0) + rounding, scale=scale)
