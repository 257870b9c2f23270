"""The record of a solve, step by step."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from firedrake.petsc import PETSc

from minnorm.petsc import Iterate

from ..linear.krylov import Progress
from ..timing import stage

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_REPORTS = 2


@dataclass(frozen=True)
class Row:
    """What is recorded of one of a solve's steps. NaN stands for a value that was not."""

    iteration: int
    residual: float
    nutol_ratio: float = math.nan
    error_minres: float = math.nan
    error_refined: float = math.nan


class History:
    """The hook's callback. `detailed` adds the nutol ratio and, given a measure, the errors."""

    def __init__(
        self, detailed: bool = False, error_of: Callable[[PETSc.Vec], float] | None = None
    ) -> None:
        self.rows: list[Row] = []
        self._detailed, self._error_of = detailed, error_of
        self._reported = time.monotonic()

    def __call__(self, step: Iterate | Progress) -> None:
        if step.iteration == 0:
            self.rows.clear()
        with stage("output"):
            self.rows.append(self._row(step))
        if time.monotonic() - self._reported > _SECONDS_BETWEEN_REPORTS:
            self._reported = time.monotonic()
            log.info("  iteration %d, residual %.3e", step.iteration, step.residual_norm)

    def _row(self, step: Iterate | Progress) -> Row:
        if (
            isinstance(step, Progress)
            or not self._detailed
            or not math.isfinite(step.residual_norm)
        ):
            return Row(step.iteration, step.residual_norm)
        errors = []
        if self._error_of is not None:
            # A residual that vanishes is no null vector, and must not be projected out.
            consistent = self.rows and step.residual_norm < 1e-8 * self.rows[0].residual
            refined = step.x_minres if consistent else step.x
            errors = [self._error_of(step.x_minres), self._error_of(refined)]
        ratio = step.nutol_ratio if step.iteration else math.nan
        return Row(step.iteration, step.residual_norm, ratio, *errors)
