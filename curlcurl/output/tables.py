"""The CSV files: of the solver's steps, the lines, and the sweep."""

import csv
import math
from collections.abc import Iterable
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any

import numpy as np

from ..aliases import Array
from ..case.device import Sweep
from ..quantities.measuring import Measurement
from ..quantities.records import Result
from ..studies.history import Row
from ..studies.study import StudyResults
from ..text import printable
from .folder import OutputFolder

# Scripts may read sweep.csv by position. So these kinds of column keep their order, and any other
# kind comes after them. A body's force and torque stay side by side.
_FIRST_COLUMNS = (
    *("energy", "force", "loss", "flux_linkage", "flux", "inductance", "impedance"),
    *("flux_linkage_imag", "flux_imag", "inductance_imag", "impedance_imag"),
    *("probe", "iterations", "newton_iterations", "error_estimate"),
)


def write_convergence(folder: OutputFolder, rows: list[Row]) -> None:
    with folder.path("convergence.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(column.name for column in fields(Row))
        table.writerows(["" if math.isnan(v) else v for v in astuple(row)] for row in rows)


def write_lines_and_sweep(folder: OutputFolder, results: StudyResults) -> None:
    steps, sweep = results.measurements, results.sweep
    for name in results.last.measurement.lines:
        rows = (row for step in steps for row in _line_rows(step, name, sweep))
        _write_table(folder.path(f"line-{name}.csv"), rows)
    if sweep is not None:
        _write_table(folder.path(f"{stem_of(sweep)}.csv"), _sweep_rows(steps, sweep))


def stem_of(sweep: Sweep) -> str:
    """That of the names of its table and its plot."""
    return "transient" if sweep.key == "time" else "sweep"


def _write_table(path: Path, rows: Iterable[dict[str, Any]]) -> None:
    rows = list(rows)
    with path.open("w", newline="", encoding="utf-8") as file:
        headings = {key: printable(key) for row in rows for key in row}
        table = csv.DictWriter(file, list(headings))
        table.writerow(headings)
        table.writerows(rows)


def _columns(results: list[Result], along_line: bool = False) -> dict[str, Any]:
    """The numbers by their headings. Along a line, each is a list with one for each point."""
    tabled = (result for result in results if result.quantity.column)
    return {r.column(each): each.value for r in tabled for each in r.components(along_line)}


def _sweep_rows(steps: list[Measurement], sweep: Sweep) -> Iterable[dict[str, Any]]:
    """Each has all the columns, so their order does not depend on which step lacks a result."""

    def place(heading: str) -> int:
        kind = heading.split(".")[0].replace("torque", "force")
        return _FIRST_COLUMNS.index(kind) if kind in _FIRST_COLUMNS else len(_FIRST_COLUMNS)

    values, bars = [_columns(s.results) for s in steps], [_bar_columns(s.results) for s in steps]
    blank = dict.fromkeys([*sorted(_headings(values), key=place), *_headings(bars)], "")
    for step, own, own_bars in zip(steps, values, bars, strict=True):
        row = {"converged": step.verdict.converged} | blank | own | own_bars
        yield _with_swept(row, step, sweep)


def _headings(rows: list[dict[str, Any]]) -> list[str]:
    """In the order of the fullest row."""
    return list({key: None for row in sorted(rows, key=len, reverse=True) for key in row})


def _bar_columns(results: list[Result]) -> dict[str, Any]:
    tabled = (result for result in results if result.quantity.column)
    return {f"bar.{r.column(each)}": each.value for r in tabled for each in r.bar_components()}


def _with_swept(row: dict[str, Any], step: Measurement, sweep: Sweep | None) -> dict[str, Any]:
    """A parameter may have the name of another column."""
    if sweep is None:
        return row
    return {sweep.key if sweep.name in row else sweep.name: step.swept} | row


def distances(line: list[Result]) -> Array:
    """How far each of a line's points, which are its first result, is from its start."""
    points = line[0].parts[""]
    return np.asarray(np.linalg.norm(points - points[0], axis=1))


def _line_rows(step: Measurement, name: str, sweep: Sweep | None) -> Iterable[dict[str, Any]]:
    line = step.lines[name]
    columns = {"distance": distances(line).tolist()} | _columns(line, along_line=True)
    for row in zip(*columns.values(), strict=True):
        yield _with_swept(dict(zip(columns, row, strict=True)), step, sweep)
