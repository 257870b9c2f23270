"""The results whose bars are widest, and what is said of them."""

import math
from dataclasses import dataclass, replace

from ..case import Case
from ..quantities.energy import LOSS, TOTAL_LOSS
from ..quantities.records import WIDE, Result, percent
from ..studies.study import StudyResults

_MOST_NAMED, _FAR_WIDER = 3, 2
_LOSSES = LOSS, TOTAL_LOSS


def weight_of(result: Result, case: Case) -> float:
    """What its bar's share is multiplied by, to be compared with the case's `accuracy`."""
    if result.quantity in _LOSSES and case.accuracy and case.time and case.time.loss_accuracy:
        return case.accuracy / case.time.loss_accuracy
    return 1.0


@dataclass(frozen=True)
class Widest:
    """A result at the step of a sweep at which its bar is widest. `where` names that step."""

    result: Result
    share: float
    where: str
    weight: float

    @property
    def weighted_share(self) -> float:
        return self.weight * self.share

    @property
    def label(self) -> str:
        return self.result.label

    @property
    def size(self) -> float:
        assert self.result.bar is not None
        return abs(self.result.bar.size)

    @property
    def is_of_scale(self) -> bool:
        assert self.result.bar is not None
        return self.result.bar.is_of_scale

    def in_hindsight(self, later: "Widest") -> "Widest":
        """If the result was taken for zero, and has since been told from it, its real share."""
        if self.is_of_scale and not later.is_of_scale and later.size:
            return replace(self, share=later.share * self.size / later.size)
        return self

    def __str__(self) -> str:
        of_scale = " of its scale, being zero within it" * self.is_of_scale
        return f"the {self.label}{self.where} has a bar of {percent(self.share)}{of_scale}"


def widest(results: StudyResults) -> list[Widest]:
    """Each result that is judged, with the bar that is widest for its accuracy first."""
    found: dict[str, Widest] = {}
    for step in results.measurements:
        # All of a transient's frames have the same bars.
        where = (
            "" if results.sweep is None or results.time else f" at {results.sweep.at(step.swept)}"
        )
        for result in (*step.results, *step.withheld):
            if result.bar is None or result.bar.share is None or not result.is_shown:
                continue
            if result.label not in found or result.bar.share > found[result.label].share:
                weight = weight_of(result, results.problem.case)
                found[result.label] = Widest(result, result.bar.share, where, weight)
    return sorted(found.values(), key=lambda each: -float(f"{each.weighted_share:.4g}"))


def wide_bar_warning(results: StudyResults) -> tuple[str, ...]:
    wide = [each for each in widest(results) if each.share > WIDE]
    if not wide:
        return ()
    named = "; ".join(map(str, wide[:_MOST_NAMED]))
    if (more := len(wide) - _MOST_NAMED) > 0:
        named += f"; and {more} more over {percent(WIDE)}"
    return (
        f"the mesh is too coarse for some results: {named}. Set accuracy = 0.01 "
        "(--accuracy 0.01), and the mesh is adapted until every bar is within 1%",
    )


def beside_the_losses(results: StudyResults) -> str:
    """What to say between a transient's passes, if a loss needs far finer cells than the rest."""
    found = widest(results)
    other = next(each for each in found if each.result.quantity not in _LOSSES)
    accuracy = results.problem.case.accuracy or 0
    if found[0].weighted_share < _FAR_WIDER * other.share:
        return ""
    # That is about what the losses will have, on the mesh that the other results need.
    enough = found[0].share * min(accuracy / (other.share or 1), 1)
    offer = min(math.ceil(20 * enough + 0.5) / 20, 0.9)
    return (
        f"A loss in a thin skin needs many cells, and the other bars are within "
        f"{percent(other.share)} already. If rough losses will do, a run with "
        f"loss_accuracy = {offer:g} under [time] is far shorter"
    )
