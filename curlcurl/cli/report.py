"""The table that ends a run."""

from pathlib import Path
from typing import TYPE_CHECKING

from ..aliases import Json
from .numbers import result_text

if TYPE_CHECKING:  # importing it would start Firedrake before its options are known
    from ..studies.study import StudyResults

Rows = list[tuple[str, str]]
_FILES_OF_SOME_RUNS = ("line-", "sweep", "impedance", "accuracy", "mesh")


def table(summary: Json, results: Rows, folder: Path) -> str:
    ranks, steps = summary["ranks"], summary["polish_iterations"]
    status = "solved" if summary["converged"] else "NOT CONVERGED: do not use these fields"
    if summary.get("meshes") and not summary["converged"]:
        status = "ACCURACY NOT REACHED: trust these results only within their bars"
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
    more = [name for name in summary["files"] if name.startswith(_FILES_OF_SOME_RUNS)]
    names = "fields.pvd", "fields.png", "convergence.png", *more, "summary.json"
    rows.append(("files", f"{folder}: {', '.join(names)}"))
    return aligned(rows)


def aligned(rows: Rows) -> str:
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
