"""The lines and the sweep, each as a table and a plot."""

import csv
from collections.abc import Iterable
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..aliases import Array
from ..case.device import Sweep
from ..quantities.measuring import Measurement
from ..quantities.readings import AT_A_PROBE
from ..quantities.records import Component, Result
from ..studies.study import StudyResults
from .folder import OutputFolder
from .plots import save

_MOST_IN_A_LEGEND, _FRAMES_OF_A_LINE = 12, 6
_LOGARITHMIC_FROM = 20  # the ratio of the highest frequency to the lowest
# Scripts may read sweep.csv by position. So these kinds of column keep their order, and any other
# kind comes after them. A body's force and torque stay side by side.
_FIRST_COLUMNS = (
    *("energy", "force", "loss", "flux_linkage", "flux", "inductance", "impedance"),
    *("flux_linkage_imag", "flux_imag", "inductance_imag", "impedance_imag"),
    *("probe", "iterations", "newton_iterations", "error_estimate"),
)


def write_all(folder: OutputFolder, results: StudyResults) -> None:
    steps, sweep, converged = results.measurements, results.sweep, results.verdict.converged
    for name in results.last.measurement.lines:
        rows = (row for step in steps for row in _line_rows(step, name, sweep))
        _write_table(folder.path(f"line-{name}.csv"), rows)
        stride = ceil(len(steps) / _FRAMES_OF_A_LINE) if results.problem.case.time else 1
        few = steps[::-stride][::-1]
        figure = _line_figure(few, name, sweep, results.problem.is_device)
        save(figure, folder.path(f"line-{name}.png"), converged, _plain(f"Line {name}"))
    if sweep is not None:
        _write_table(
            folder.path(f"{stem_of(sweep)}.csv"), (_sweep_row(step, sweep) for step in steps)
        )
        # A step that only missed the accuracy is right within its bars.
        good = [s for s in steps if s.verdict.converged or any(each.bar for each in s.results)]
        figure = sweep_figure(good, sweep, results.problem.domain.mesh.geometric_dimension)
        save(figure, folder.path(f"{stem_of(sweep)}.png"), converged)


def stem_of(sweep: Sweep) -> str:
    """That of the names of its table and its plot."""
    return "transient" if sweep.key == "time" else "sweep"


def _write_table(path: Path, rows: Iterable[dict[str, Any]]) -> None:
    rows = list(rows)
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        table.writeheader()
        table.writerows(rows)


def _columns(results: list[Result], along_line: bool = False) -> dict[str, Any]:
    """The numbers by their headings. Along a line, each is a list with one for each point."""
    tabled = (result for result in results if result.quantity.column)
    return {r.column(each): each.value for r in tabled for each in r.components(along_line)}


def _sweep_row(step: Measurement, sweep: Sweep) -> dict[str, Any]:
    def place(heading: str) -> int:
        kind = heading.split(".")[0].replace("torque", "force")
        return _FIRST_COLUMNS.index(kind) if kind in _FIRST_COLUMNS else len(_FIRST_COLUMNS)

    columns = _columns(step.results)
    row: dict[str, Any] = {"converged": step.verdict.converged}
    row |= {heading: columns[heading] for heading in sorted(columns, key=place)}
    for result in (result for result in step.results if result.quantity.column):
        row |= {f"bar.{result.column(each)}": each.value for each in result.bar_components()}
    return _with_swept(row, step, sweep)


def _with_swept(row: dict[str, Any], step: Measurement, sweep: Sweep | None) -> dict[str, Any]:
    """A parameter may have the name of another column."""
    if sweep is None:
        return row
    return {sweep.key if sweep.name in row else sweep.name: step.swept} | row


def _distances(line: list[Result]) -> Array:
    """How far each of a line's points, which are its first result, is from its start."""
    points = line[0].parts[""]
    return np.asarray(np.linalg.norm(points - points[0], axis=1))


def _line_rows(step: Measurement, name: str, sweep: Sweep | None) -> Iterable[dict[str, Any]]:
    line = step.lines[name]
    columns = {"distance": _distances(line).tolist()} | _columns(line, along_line=True)
    for row in zip(*columns.values(), strict=True):
        yield _with_swept(dict(zip(columns, row, strict=True)), step, sweep)


def _line_figure(
    steps: list[Measurement], name: str, sweep: Sweep | None, has_units: bool
) -> Figure:
    """A panel for each component of B, and of any eddy current that the line meets."""
    plotted = [result for result in steps[-1].lines[name] if result.quantity.panel]
    quantities = [
        result.quantity for result in plotted if result is plotted[0] or np.any(result.value)
    ]
    curves: dict[str, list[tuple[Component, str, str]]] = {}
    for count, step in enumerate(steps):
        value = "" if sweep is None else sweep.at(step.swept)
        for result in (each for each in step.lines[name] if each.quantity in quantities):
            unit = f" ({result.quantity.unit})" * has_units
            for each in result.components(along_line=True):
                style = f"C{count % 10}{'--' if each.part else '-'}"
                curve = each, style, f"{_part_word(result, each)}{value}".strip()
                curves.setdefault(result.quantity.panel + each.axis + unit, []).append(curve)
    figure, panels = _panels(len(curves))
    for axes, (title, members) in zip(panels, curves.items(), strict=True):
        for component, style, label in members:
            axes.plot(_distances(steps[-1].lines[name]), component.value, style, label=label)
        axes.set(xlabel="distance" + " (m)" * has_units, ylabel=title)
    _legend(panels[0])
    return figure


def sweep_figure(steps: list[Measurement], sweep: Sweep, dimension: int) -> Figure:
    """A panel for each quantity that has one. Numbers that are all zero have no curve."""
    series: dict[str, dict[str, list[tuple[Any, Any]]]] = {}
    for result in (result for step in steps for result in step.results):
        quantity = result.quantity
        is_probe = sweep.key == "time" and quantity == AT_A_PROBE["B"]
        if not (panel := "B at the probes" if is_probe else quantity.panel) or not result.is_shown:
            continue
        curves = series.setdefault(f"{panel} ({quantity.unit_in(dimension)})", {})
        subjects = list(dict.fromkeys(subject.name for subject in result.of))
        bars = {each.part: each.value for each in result.bar_components()}
        for each in result.components():
            if quantity.plots_imaginary or not each.part:
                label = ", ".join([*subjects, *each.axis]) or quantity.row.removeprefix(
                    "energy "
                ).replace(" loss", "")
                point = each.value, bars.get(each.part, bars.get("", 0.0))
                curves.setdefault(_part_word(result, each) + label, []).append(point)
    for title, curves in series.items():
        series[title] = {k: v for k, v in curves.items() if any(abs(y) > bar for y, bar in v)}
    series = {title: curves for title, curves in series.items() if curves}

    values = [step.swept or 0.0 for step in steps]
    name = ": ".join(sweep.key.partition(".")[2].rsplit(".", 1)) or sweep.key
    figure, panels = _panels(len(series))
    for axes, (title, curves) in zip(panels, series.items(), strict=True):
        for label, points in curves.items():
            numbers, sizes = np.transpose(points)
            if sweep.key == "time":
                (line,) = axes.plot(values, numbers, label=_plain(label))
                shade: dict[str, Any] = {"color": line.get_color(), "alpha": 0.2, "linewidth": 0}
                axes.fill_between(values, numbers - sizes, numbers + sizes, **shade)
                continue
            style: dict[str, Any] = {"markersize": 3, "capsize": 3 * sizes.any(), "linewidth": 1}
            axes.errorbar(values, numbers, sizes, fmt="o-", label=_plain(label), **style)
        axes.set(
            xlabel=_plain(f"{name} ({sweep.unit})" if sweep.unit else sweep.name), ylabel=title
        )
        if sweep.key == "time":
            axes.set_xlim(left=0)
        if sweep.key == "frequency" and max(values) > _LOGARITHMIC_FROM * min(values):
            axes.set_xscale("log")
        if list(curves) not in (["total"], ["magnetic energy"]):
            _legend(axes)
    return figure


def _part_word(result: Result, component: Component) -> str:
    if len(result.parts) == 1 or not result.quantity.plots_imaginary:
        return ""
    return "Im " if component.part else "Re "


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = max(min(count, 2 if count == 4 else 3), 1)
    rows = max(ceil(count / columns), 1)
    width, height = 4.6 * columns, 3.4 * rows + 0.3
    figure = Figure(figsize=(width, height))
    # Fixed margins, in inches. To fit them, Matplotlib would draw the whole figure twice.
    margins = {"left": 0.95 / width, "right": 1 - 0.15 / width, "wspace": 0.31, "hspace": 0.3}
    grid = figure.add_gridspec(
        rows, columns, bottom=0.55 / height, top=1 - 0.55 / height, **margins
    )
    panels = [figure.add_subplot(grid[divmod(place, columns)]) for place in range(count)]
    for axes in panels:
        axes.grid(alpha=0.3)
        axes.ticklabel_format(scilimits=(-3, 4))
    return figure, panels


def _legend(axes: Axes) -> None:
    if 0 < len(axes.get_legend_handles_labels()[1]) <= _MOST_IN_A_LEGEND:
        axes.legend(fontsize="small")


def _plain(text: str) -> str:
    """The text with its dollars escaped, since Matplotlib reads mathematics between two."""
    return text.replace("$", r"\$")
