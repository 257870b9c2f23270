"""What a trial records: for each result its size, its error, its bar and the reference's doubt."""

from typing import Any

import numpy as np

import curlcurl
from section_settings import reported

_MOST_DOUBT = 1 / 3  # of the bar
_BEYOND_DOUBT = 10  # a doubt is itself an estimate, and a poor one at a front of saturation


def row_of(result: str, value: Any, error: Any, bar: float, doubt: Any) -> dict[str, Any]:
    """A bar is judged if the reference's doubt is well below it, or could not explain a miss."""
    value, error, doubt = (float(np.linalg.norm(each)) for each in (value, error, doubt))
    numbers = {"value": value, "error": error, "bar": float(bar), "doubt": doubt}
    is_judged = bool(doubt <= _MOST_DOUBT * bar or error > bar + _BEYOND_DOUBT * doubt)
    return {"result": result, **numbers, "is_judged": is_judged}


def rows_against(
    solution: curlcurl.Solution, exact: dict[str, Any], doubts: dict[str, Any], is_harmonic: bool
) -> list[dict[str, Any]]:
    """The doubt of a phasor has that of each of its parts."""
    return [
        row_of(key, taken(reference), value - taken(reference), bar, taken(doubts[path]))
        for path, reference in exact.items()
        for key, taken, value, bar in reported(solution, path, is_harmonic)
    ]


def run_of(name: str, solution: curlcurl.Solution, rows: list[dict[str, Any]]) -> dict[str, Any]:
    """A result of a transient has one bar for all its frames, so only its worst frame counts."""
    worst: dict[str, dict[str, Any]] = {}
    for row in sorted(rows, key=lambda row: (row["is_judged"], row["error"] / (row["bar"] or 1))):
        path = row["result"]
        worst[path.split("/", 2)[2] if path.startswith("steps/") else path] = row
    verdict = {"converged": solution.converged, "reason": solution.reason}
    return {"device": name, **verdict, "rows": [worst[path] for path in sorted(worst)]}


def told(run: dict[str, Any]) -> str:
    judged = [row for row in run["rows"] if row["is_judged"]]
    lines = [f"{run['device']}: {len(judged)} of {len(run['rows'])} bars judged"]
    lines += [] if run["converged"] else [f"  not reached: {run['reason']}"]
    for row in (row for row in judged if row["error"] > row["bar"]):
        numbers = ", ".join(f"{key} {row[key]:.3g}" for key in ("value", "error", "bar", "doubt"))
        lines.append(f"  MISSED {row['result']}: {numbers}")
    return "\n".join(lines)
