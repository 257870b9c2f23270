"""The lines and the sweep, each as a table and a plot."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..case import Case
from ..studies.solution import Solution
from .folder import OutputFolder
from .plots import save
from .units import unit_of

_LINE_FIELDS = ("B", "B_imag", "H", "H_imag", "J", "J_imag", "u", "u_imag")
_MOST_IN_A_LEGEND = 12
_LOGARITHMIC_FROM = 20  # the ratio of the highest frequency to the lowest


@dataclass(frozen=True)
class Entry:
    """One number of a step: its column in sweep.csv, and its panel and label in the plot."""

    column: str
    quantity: str
    label: str
    value: Any


def write_all(folder: OutputFolder, case: Case, solution: Solution, dimension: int) -> None:
    device, converged = case.device, solution.converged
    key = next(iter(device.sweeps), "") if device else ""
    swept = "frequency" if key == "frequency" else "current"
    for name in case.lines:
        found = solution.steps or [{"value": None, "lines": solution.lines}]
        steps = [(step["value"], _line_columns(step["lines"][name])) for step in found]
        rows = (
            ({swept: value} if key else {}) | dict(zip(columns, row, strict=True))
            for value, columns in steps
            for row in zip(*columns.values(), strict=True)
        )
        _write_table(folder.path(f"line-{name}.csv"), rows)
        figure = _line_figure(steps, unit_of(swept), has_units=device is not None)
        save(figure, folder.path(f"line-{name}.png"), converged, _plain(f"Line {name}"))
    if key:
        entries = [list(_entries(step)) for step in solution.steps]
        rows = (
            {swept: step["value"], "converged": step["converged"]}
            | {e.column: e.value for e in row}
            for step, row in zip(solution.steps, entries, strict=True)
        )
        _write_table(folder.path("sweep.csv"), rows)
        good = [pair for pair in zip(solution.steps, entries, strict=True) if pair[0]["converged"]]
        save(_sweep_figure(good, key, swept, dimension), folder.path("sweep.png"), converged)


def _write_table(path: Path, rows: Iterable[dict[str, Any]]) -> None:
    rows = list(rows)
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        table.writeheader()
        table.writerows(rows)


def _line_columns(line: dict[str, Any]) -> dict[str, Any]:
    points = np.array(line["point"])
    columns = {"distance": np.linalg.norm(points - points[0], axis=1)}
    columns |= dict(zip("xyz", points.T, strict=False))
    for name in (name for name in _LINE_FIELDS if name in line):
        values = np.array(line[name])
        parts = {"z": values} if values.ndim == 1 else dict(zip("xyz", values.T, strict=False))
        columns |= {f"{name[0]}{axis}{name[1:]}": part for axis, part in parts.items()}
    return {name: values.tolist() for name, values in columns.items()}


def _line_figure(steps: list[tuple[Any, dict[str, Any]]], unit: str, has_units: bool) -> Figure:
    """A panel for each component of B, and of any eddy current that the line meets."""
    last = steps[-1][1]
    names = [f"{field}{axis}" for field in "BJ" for axis in "xyz" if f"{field}{axis}" in last]
    eddies = [values for name, values in last.items() if name[0] == "J"]
    names = [name for name in names if name[0] == "B" or np.any(eddies)]
    figure, panels = _panels(len(names))
    for axes, name in zip(panels, names, strict=True):
        for count, (value, columns) in enumerate(steps):
            label = "" if value is None else f"{value:g} {unit}"
            parts = {"Re ": name, "Im ": f"{name}_imag"} if f"{name}_imag" in last else {"": name}
            for (part, column), style in zip(parts.items(), ("-", "--"), strict=False):
                caption = f"{part} {label}".strip()
                axes.plot(
                    columns["distance"], columns[column], f"C{count % 10}{style}", label=caption
                )
        axes.set_xlabel("distance" + " (m)" * has_units)
        axes.set_ylabel(name + f" ({unit_of(name[0])})" * has_units)
    _legend(panels[0])
    return figure


def _entries(step: dict[str, Any]) -> Iterator[Entry]:
    yield Entry("energy", "energy", "", step["energy"])
    for name, found in step.get("forces", {}).items():
        for kind in ("force", "torque"):
            for axis, value in zip("xyz", found[kind], strict=True):
                yield Entry(f"{kind}.{name}.{axis}", kind, f"{name}, {axis}", value)
    for name, value in step.get("losses", {}).items():
        yield Entry(f"loss.{name}", "loss", name, value)
    for part in ("", "_imag"):
        word = "Im " if part else "Re " * ("impedance" in step or "losses" in step)
        for name, coil in step.get("coils", {}).items():
            if (value := coil.get(f"flux_linkage{part}")) is not None:
                yield Entry(f"flux_linkage{part}.{name}", "flux linkage", word + name, value)
        for name, value in step.get(f"fluxes{part}", {}).items():
            yield Entry(f"flux{part}.{name}", "flux", word + name, value)
        for kind in ("inductance", "impedance"):
            found = step.get(kind, {})
            for first, row in zip(
                found.get("coils", ()), found.get(f"matrix{part}", ()), strict=False
            ):
                for second, value in zip(found["coils"], row, strict=True):
                    label = first if first == second else f"{first}, {second}"
                    quantity = _matrix_panel(kind, part) if first <= second else ""
                    yield Entry(f"{kind}{part}.{first}.{second}", quantity, label, value)
    for number, probe in enumerate(step["probes"], 1):
        for column, (value,) in list(_line_columns({k: [v] for k, v in probe.items()}).items()):
            if column[0] in "BHJu":
                yield Entry(f"probe.{number}.{column}", "", "", value)
    for count in ("iterations", "newton_iterations", "error_estimate"):
        if count in step:
            yield Entry(count, "", "", step[count])


def _matrix_panel(kind: str, part: str) -> str:
    """The other two parts are these, times omega."""
    return {("inductance", ""): "inductance", ("impedance", ""): "resistance"}.get((kind, part), "")


def _sweep_figure(
    steps: list[tuple[dict[str, Any], list[Entry]]], key: str, swept: str, dimension: int
) -> Figure:
    values = [step["value"] for step, _ in steps]
    series: dict[str, dict[str, list[float]]] = {}
    for entry in (entry for _, row in steps for entry in row if entry.quantity):
        series.setdefault(entry.quantity, {}).setdefault(entry.label, []).append(entry.value)
    series = {
        q: kept for q, s in series.items() if (kept := {k: v for k, v in s.items() if any(v)})
    }
    figure, panels = _panels(len(series))
    for axes, (quantity, curves) in zip(panels, series.items(), strict=True):
        for label, results in curves.items():
            axes.plot(values, results, "o-", markersize=4, label=_plain(label))
        name = key.removeprefix("coils.").replace(".current", ": current")
        axes.set_xlabel(_plain(f"{name} ({unit_of(swept)})"))
        axes.set_ylabel(f"{quantity} ({unit_of(quantity, dimension)})")
        if swept == "frequency" and max(values) > _LOGARITHMIC_FROM * min(values):
            axes.set_xscale("log")
        _legend(axes)
    return figure


def _panels(count: int) -> tuple[Figure, list[Any]]:
    columns = max(min(count, 2 if count == 4 else 3), 1)
    rows = max(ceil(count / columns), 1)
    figure = Figure(figsize=(4.6 * columns, 3.4 * rows + 0.3), layout="constrained")
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for axes in panels:
        axes.grid(alpha=0.3)
        axes.ticklabel_format(scilimits=(-3, 4))
    return figure, panels


def _legend(axes: Any) -> None:
    if 0 < len(axes.get_legend_handles_labels()[1]) <= _MOST_IN_A_LEGEND:
        axes.legend(fontsize="small")


def _plain(text: str) -> str:
    """Matplotlib would read what is between two dollars as mathematics."""
    return text.replace("$", r"\$")
