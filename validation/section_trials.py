"""Devices on their sections: the errors, beside the error bars."""

import argparse
import json
import sys
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

import curlcurl
from known_sections import KNOWN
from revolved_devices import in_both_models
from section_devices import Device
from section_reference import refinements
from section_settings import settings, solved
from section_verdicts import rows_against, run_of, told
from seeded_devices import seeded

_MOST_UNKNOWNS, _MOST_IN_REFERENCE = 150_000, 50_000
_MOST_FOR_A_MISS = 200_000
_HOPELESS = 5  # times the bar: a doubt that one more grid would not mend
_NOT_WORTH_A_GRID = 0.2  # of a device's bars
_OF_THE_WALL = 2e-8  # of a result. The reference's wall is the same on every grid.


def references(device: Device, most: float = 0) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Ever finer results and their doubts, which follow from the change since the grid before.

    With linear materials each grid has at most a quarter of the last one's error. Where steel
    saturates, we count on only a half, and for the force across a contact on two thirds.
    """
    most = most or (0 if device.end or device.saturates else _MOST_IN_REFERENCE)

    def share(path: str) -> float:
        if "forces" in path and device.body_touches:
            return 2
        return 1 if device.saturates else 1 / 3

    for last, exact in pairwise(refinements(device, most)):
        changes = {path: share(path) * _sizes(value - last[path]) for path, value in exact.items()}
        yield exact, {path: changes[path] + _OF_THE_WALL * _sizes(exact[path]) for path in exact}


def rows_of(device: Device, solution: curlcurl.Solution) -> list[dict[str, Any]]:
    """Against a reference that is refined for as long as that would judge many more bars."""
    for exact, doubts in references(device):
        rows = rows_against(solution, exact, doubts, bool(device.frequency))
        within_reach = [
            not row["is_judged"] and row["doubt"] < _HOPELESS * row["bar"] for row in rows
        ]
        if np.mean(within_reach) < _NOT_WORTH_A_GRID:
            break
    if any(row["is_judged"] and row["error"] > row["bar"] for row in rows) and not device.end:
        # Two grids can agree by chance, so a miss must stand on finer ones.
        *_, (exact, doubts) = references(device, _MOST_FOR_A_MISS)
        rows = rows_against(solution, exact, doubts, bool(device.frequency))
    return rows


def _sizes(value: Any) -> Any:
    return abs(np.real(value)) + 1j * abs(np.imag(value))


def trial(model: str, seed: int) -> dict[str, Any]:
    """A run that has not reached its accuracy must still have bars that hold."""
    each = seeded(model, seed)
    solution = solved(**settings(each.device), accuracy=each.accuracy, max_unknowns=_MOST_UNKNOWNS)
    name = f"{model} {seed}: {each.regime}, {each.layout}, to {each.accuracy:g}"
    return run_of(name, solution, rows_of(each.device, solution))


def runs(kind: str, seeds: list[int]) -> Iterator[dict[str, Any]]:
    if kind in KNOWN:
        return KNOWN[kind]()
    return (in_both_models(seed) if kind == "revolved" else trial(kind, seed) for seed in seeds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=("planar", "axisymmetric", "revolved", *KNOWN))
    parser.add_argument("seeds", nargs="*", type=int)
    parser.add_argument("--out", type=Path, help="a JSON file")
    arguments, found = parser.parse_args(), []
    for run in runs(arguments.kind, arguments.seeds):
        print(told(run), file=sys.stderr)
        found.append(run)
    if arguments.out:
        arguments.out.write_text(json.dumps(found, indent=1))


if __name__ == "__main__":
    main()
