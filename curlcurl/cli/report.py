"""The table that ends a run."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..aliases import Json
from ..quantities.records import Result, percent
from ..text import printable
from .numbers import result_text

if TYPE_CHECKING:  # importing it would start Firedrake before its options are known
    from ..studies.study import StudyResults

Rows = list[tuple[str, str]]
_ABOVE_THE_LAST = 1.001  # a peak that is less is not worth a row


def table(summary: Json, results: Rows, folder: Path) -> str:
    ranks, steps = summary["ranks"], summary["polish_iterations"]
    status = "solved" if summary["converged"] else "NOT CONVERGED: do not use these fields"
    if summary.get("meshes") and not summary["converged"]:
        status = "ACCURACY NOT REACHED: trust these results only within their bars"
    if summary["reason"].startswith("at time ="):
        status = "NOT FINISHED: only the frames before this time are done"
    if summary["reason"].startswith("the sweep"):
        status = "SWEEP NOT FINISHED: only the steps below are done"
    rows = [
        ("status", status),
        ("unknowns", f"{summary['dofs']:,} on {ranks} rank{'s' * (ranks > 1)}"),
        ("iterations", f"{summary['iterations']}" + (f", and {steps} to polish" if steps else "")),
        ("stopped because", summary["reason"]),
    ]
    for key, label in (
        ("error_minres", "error before refinement"),
        ("error_refined", "error after refinement"),
        ("error_estimate", "solver's error estimate"),
    ):
        if summary.get(key) is not None:
            rows.append((label, f"{summary[key]:.2e}"))
    rows += results
    rows.append(("seconds", ", ".join(f"{k} {v:.1f}" for k, v in summary["seconds"].items())))
    names = [*(name for name in summary["files"] if "/" not in name), "summary.json"]
    rows.append(("files", f"{folder}: {', '.join(names)}"))
    return aligned(rows)


def aligned(rows: Rows) -> str:
    rows = [(printable(label), printable(value)) for label, value in rows]
    width = max(len(label) for label, _ in rows)
    return "\n" + "\n".join(f"{label:<{width}}  {value}".rstrip() for label, value in rows)


def wall_rows(walls: list[Json]) -> Rows:
    """What each wall is taken for, from its record in summary.json."""
    rows = []
    for wall in walls:
        touching = f", at {' and '.join(wall['touched_by'])}" * bool(wall["touched_by"])
        kind = f"{wall['kind']}, {'in' if wall['pec'] else 'not in'} pec{touching}"
        rows.append((f"wall {wall['where']}", f"{kind}: {wall['meaning']}"))
    return rows


def result_rows(results: "StudyResults", dimension: int) -> Rows:
    """The results that are shown, and in a sweep a heading for each step."""
    if results.time is not None:
        return _transient_rows(results, dimension)
    rows, sweep, indent = [], results.sweep, "  " * bool(results.sweep)
    for step in results.measurements:
        if sweep is not None:
            verdict = "" if step.verdict.converged else "NOT CONVERGED"
            rows.append((f"at {sweep.at(step.swept)}", verdict))
        for result in step.results:
            if result.quantity.row and result.is_shown:
                label = result.quantity.row.format(*(subject.label for subject in result.of))
                unit = result.quantity.unit_in(dimension) if results.problem.is_device else ""
                rows.append((indent + label, result_text(result, unit)))
    return rows


def _transient_rows(results: "StudyResults", dimension: int) -> Rows:
    """The last frame, the peaks that came before it, and how the steps went."""
    record, last = results.time, results.measurements[-1]
    assert record is not None

    def row(result: Result) -> tuple[str, str]:
        return f"  {result.label}", result_text(result, result.quantity.unit_in(dimension))

    shown = {each.label: each for each in last.results if each.quantity.row and each.is_shown}
    labels = (f"energy {kind}" for kind in ("delivered", "stored", "lost"))
    balance = [shown.pop(label) for label in labels if label in shown]
    rows = [(f"at {last.swept:g} s", ""), *map(row, shown.values())]
    peaks = {label: (last.swept, result) for label, result in shown.items()}
    for frame in results.measurements:
        for result in (each for each in frame.results if each.quantity.row and each.label in shown):
            if _size(result) > _size(peaks[result.label][1]):
                peaks[result.label] = frame.swept, result
    earlier = [
        replace(result, remark=f"{result.remark}, at {time:g} s")
        for label, (time, result) in peaks.items()
        if _size(result)
        > _ABOVE_THE_LAST * _size(shown[label]) + abs(result.bar.size if result.bar else 0)
    ]
    rows += [("peaks in earlier frames", ""), *map(row, earlier)] if earlier else []
    rows += [
        ("since the start", f"the energy balances to {percent(record.mismatch)}"),
        *map(row, balance),
    ]
    steps = f"{record.steps:,}, and {record.rejected_steps:,} rejected"
    rows.append(("steps in time", f"{steps}, with an error of about {percent(record.error)}"))
    return [*rows, ("error bars", results.kind_of_bars)]


def _size(result: Result) -> float:
    return float(np.linalg.norm(np.asarray(result.value)))
