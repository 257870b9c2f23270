"""The results whose bars are widest, and what is said of them."""

from dataclasses import dataclass

from ..quantities.energy import LOSS, TOTAL_LOSS
from ..quantities.records import WIDE, Result, percent
from ..studies.study import StudyResults

_MOST_NAMED, _FAR_WIDER = 3, 3


@dataclass(frozen=True)
class Widest:
    """A result at the step of a sweep at which its bar is widest. `where` names that step."""

    result: Result
    share: float
    where: str

    @property
    def label(self) -> str:
        return self.result.label

    @property
    def size(self) -> float:
        assert self.result.bar is not None
        return abs(self.result.bar.size)

    def __str__(self) -> str:
        assert self.result.bar is not None
        of_scale = " of its scale, being zero within it" * self.result.bar.is_of_scale
        return f"the {self.label}{self.where} has a bar of {percent(self.share)}{of_scale}"


def widest(results: StudyResults) -> list[Widest]:
    """Each result that is judged, with the widest bar first."""
    found: dict[str, Widest] = {}
    for step in results.measurements:
        # All of a transient's frames have the same bars.
        where = (
            "" if results.sweep is None or results.time else f" at {results.sweep.at(step.swept)}"
        )
        for result in step.results:
            if result.bar is None or result.bar.share is None or not result.is_shown:
                continue
            if result.label not in found or result.bar.share > found[result.label].share:
                found[result.label] = Widest(result, result.bar.share, where)
    return sorted(found.values(), key=lambda each: -float(f"{each.share:.4g}"))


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
    first, *others = widest(results)
    rest = [each for each in others if each.result.quantity not in (LOSS, TOTAL_LOSS)]
    if first.result.quantity not in (LOSS, TOTAL_LOSS) or first.share < _FAR_WIDER * rest[0].share:
        return ""
    return (
        f"A loss in a thin skin needs many cells. Beside the losses, the widest bar is "
        f"{percent(rest[0].share)}. If that will do, stop the run, or ask for less accuracy"
    )
