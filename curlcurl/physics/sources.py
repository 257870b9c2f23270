"""Where a problem's given currents run, whatever their drives and its permeabilities are."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..aliases import Array
from ..fem.aliases import Expression
from .coefficients import source_cells
from .coils import Winding
from .meshed import Meshed


@dataclass(frozen=True, eq=False)
class Sources:
    """Masks are of this rank's cells.

    Attributes:
        density: The current density that is given as such, in UFL, or None.
        fed_back: The coils whose current returns through a conductor.
    """

    meshed: Meshed
    density: Expression | None
    windings: dict[str, Winding] = field(default_factory=dict)
    fed_back: frozenset[str] = frozenset()

    @cached_property
    def driven(self) -> Array:
        """A mask of the cells with a coil or a source."""
        cells = self.coil_cells(lambda _: True)
        return (
            cells
            if self.density is None
            else cells | source_cells(self.meshed.domain, self.density)
        )

    @cached_property
    def with_given_current(self) -> Array:
        """A mask of the driven cells, and of any air through which a coil's current returns."""
        ways_back = [w.way_back for w in self.windings.values() if w.way_back is not None]
        return np.asarray(np.any([self.driven, *ways_back], axis=0))

    def coil_cells(self, is_chosen: Callable[[Winding], bool]) -> Array:
        """A mask of the cells of the chosen coils."""
        chosen = [winding.cells for winding in self.windings.values() if is_chosen(winding)]
        return np.asarray(
            np.any([np.zeros(len(self.meshed.domain.cell_markers), bool), *chosen], axis=0)
        )

    @cached_property
    def load(self) -> Array | None:
        if self.density is None:
            return None
        return self.meshed.load(self.density, self.meshed.model.A, "the source")
