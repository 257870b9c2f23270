"""The plots of the lines and of the sweep."""

from collections.abc import Iterator
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..aliases import Array
from ..case.device import Sweep
from ..quantities.measuring import Measurement
from ..quantities.readings import AT_A_PROBE
from ..quantities.records import Component, Result
from ..studies.study import StudyResults
from .drawing import literal
from .plots import finite
from .tables import distances

_MOST_IN_A_LEGEND, _FRAMES_OF_A_LINE = 12, 6
_LOGARITHMIC_FROM = 20  # the ratio of the highest frequency to the lowest


class _Curve(NamedTuple):
    """`source` tells apart two that have one label, as a region named "total" would cause."""

    label: str
    source: tuple[object, ...]


class _Point(NamedTuple):
    swept: float
    value: Any
    bar: Any
    is_shown: bool


def line_figure(results: StudyResults, name: str) -> Figure:
    """A panel for each component of B, and of any eddy current that the line meets."""
    sweep, has_units = results.sweep, results.problem.is_device
    stride = ceil(len(results.measurements) / _FRAMES_OF_A_LINE) if results.problem.case.time else 1
    steps = results.measurements[::-stride][::-1]
    plotted = [result for result in steps[-1].lines[name] if result.quantity.panel]
    quantities = [
        result.quantity for result in plotted if result is plotted[0] or np.any(result.value)
    ]
    curves: dict[str, list[tuple[Array, Array, str, str]]] = {}
    for count, step in enumerate(steps):
        value = "" if sweep is None else sweep.at(step.swept)
        along = distances(step.lines[name])
        for result in (each for each in step.lines[name] if each.quantity in quantities):
            unit = f" ({result.quantity.unit})" * has_units
            for each in result.components(along_line=True):
                style = f"C{count % 10}{'--' if each.part else '-'}"
                label = f"{_part_word(result, each)}{value}".strip()
                curve = along, finite(each.value), style, label
                curves.setdefault(result.quantity.panel + each.axis + unit, []).append(curve)
    if results.problem.model.is_section:  # where some components are zero by symmetry
        curves = {key: of for key, of in curves.items() if any(c[1].any() for c in of)} or curves
    figure, panels = _panels(len(curves))
    for axes, (title, members) in zip(panels, curves.items(), strict=True):
        for along, values, style, label in members:
            axes.plot(along, values, style)[0].set_label(literal(label))
        axes.set(xlabel="distance" + " (m)" * has_units, ylabel=title)
    _legend(panels[0], list(panels[0].lines))
    figure.suptitle(literal(f"Line {name}"))
    return figure


def sweep_figure(steps: list[Measurement], sweep: Sweep, dimension: int) -> Figure:
    """A panel for each quantity that has one. Numbers that are all zero have no curve."""
    series: dict[str, dict[_Curve, list[_Point]]] = {}
    # A step that only missed the accuracy is right within its bars.
    for step in (s for s in steps if s.verdict.converged or any(each.bar for each in s.results)):
        for title, curve, point in _points(step, sweep, dimension):
            series.setdefault(title, {}).setdefault(curve, []).append(point)
    for title, curves in series.items():
        series[title] = {curve: each for curve, each in curves.items() if _is_worth_drawing(each)}
    series = {title: curves for title, curves in series.items() if curves}

    name = ": ".join(sweep.key.partition(".")[2].rsplit(".", 1)) or sweep.key
    swept = [step.swept or 0.0 for step in steps]
    figure, panels = _panels(len(series))
    for axes, (title, curves) in zip(panels, series.items(), strict=True):
        draw = _band if sweep.key == "time" else _error_bars
        drawn = [draw(axes, *finite(points).T[:3]) for points in curves.values()]
        labels = [curve.label for curve in curves]
        for artist, label in zip(drawn, labels, strict=True):
            artist.set_label(literal(label))
        axes.set(
            xlabel=literal(f"{name} ({sweep.unit})" if sweep.unit else sweep.name), ylabel=title
        )
        if sweep.key == "time":
            axes.set_xlim(left=0)
        if sweep.key == "frequency" and max(swept) > _LOGARITHMIC_FROM * min(swept):
            axes.set_xscale("log")
        if labels not in (["total"], ["magnetic energy"]):
            _legend(axes, drawn)
    if not series:
        figure.text(0.5, 0.5, "No result is known to differ from zero", ha="center")
    return figure


def _points(
    step: Measurement, sweep: Sweep, dimension: int
) -> Iterator[tuple[str, _Curve, _Point]]:
    """Each of the step's points, after the title of its panel and its curve."""
    for result in step.results:
        quantity = result.quantity
        is_probe = sweep.key == "time" and quantity == AT_A_PROBE["B"]
        if not (panel := "B at the probes" if is_probe else quantity.panel):
            continue
        title = f"{panel} ({quantity.unit_in(dimension)})"
        subjects = list(dict.fromkeys(subject.name for subject in result.of))
        source = quantity.path, *(subject.key for subject in result.of)
        unnamed = quantity.row.removeprefix("energy ").replace(" loss", "")
        bars = {each.part: abs(np.asarray(each.value)) for each in result.bar_components()}
        for each in result.components():
            if quantity.plots_imaginary or not each.part:
                label = _part_word(result, each) + (", ".join([*subjects, *each.axis]) or unnamed)
                bar = bars.get(each.part, bars.get("", 0.0))
                point = _Point(step.swept or 0.0, each.value, bar, result.is_shown)
                yield title, _Curve(label, source), point


def _is_worth_drawing(points: list[_Point]) -> bool:
    """A result that is hidden at one step, as a loss of zero is, still belongs to its curve."""
    return any(
        each.is_shown and np.isfinite(each.value) and each.value and not abs(each.value) <= each.bar
        for each in points
    )


def _band(axes: Axes, times: Array, values: Array, bars: Array) -> Line2D:
    (line,) = axes.plot(times, values)
    shade: dict[str, Any] = {"color": line.get_color(), "alpha": 0.2, "linewidth": 0}
    axes.fill_between(times, values - bars, values + bars, **shade)
    return line


def _error_bars(axes: Axes, swept: Array, values: Array, bars: Array) -> ErrorbarContainer:
    style: dict[str, Any] = {"markersize": 3, "capsize": 3 * bars.any(), "linewidth": 1}
    return axes.errorbar(swept, values, bars, fmt="o-", **style)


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


def _legend(axes: Axes, curves: list[Any]) -> None:
    """Left to find the curves itself, Matplotlib would skip a name that starts with _."""
    labels = [each.get_label() for each in curves]
    if any(labels) and len(labels) <= _MOST_IN_A_LEGEND:
        legend = axes.legend(curves, [""] * len(labels), fontsize="small")
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
