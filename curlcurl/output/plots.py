"""convergence.png, convergence.csv and accuracy.png."""

import csv
import math
from dataclasses import astuple, fields
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from ..studies.history import Row
from ..studies.study import StudyResults
from .folder import OutputFolder


def convergence(
    folder: OutputFolder,
    rows: list[Row],
    error: float | None,
    converged: bool,
    step: str = "iteration",
) -> None:
    with folder.path("convergence.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(column.name for column in fields(Row))
        table.writerows(["" if math.isnan(v) else v for v in astuple(row)] for row in rows)

    figure = Figure(figsize=(8, 5))
    axes = figure.subplots()
    steps = [row.iteration for row in rows]
    curves = {
        "residual |r|": [row.residual for row in rows],
        "nutol ratio |Ar| / |Ax|": [row.nutol_ratio for row in rows],
        "error, plain": [row.error_minres for row in rows],
        "error, refined": [row.error_refined for row in rows],
    }
    for label, values in curves.items():
        if any(0 < value < math.inf for value in values):
            axes.semilogy(steps, values, label=label, marker="." if len(rows) < 40 else "")
    if rows and error and math.isfinite(error):
        axes.semilogy(steps[-1], error, "k*", label="error of the result")
    axes.set_xlabel(step)
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.grid(alpha=0.3)
    if axes.lines:
        axes.legend()
    save(figure, folder.path("convergence.png"), converged)


def accuracy(path: Path, results: StudyResults) -> None:
    """The widest bar of each pass, against its unknowns."""
    figure = Figure(figsize=(6.4, 4.4))
    axes = figure.subplots()
    dofs, bars = [each.dofs for each in results.meshes], [100 * each.bar for each in results.meshes]
    axes.axhline(
        100 * (results.problem.case.accuracy or 0), color="gray", ls="--", label="accuracy"
    )
    axes.plot(dofs, bars, "o-", label="widest bar")
    axes.set(xscale="log", yscale="log", xlabel="unknowns", ylabel="share of the result (%)")
    for axis, values in ((axes.xaxis, dofs), (axes.yaxis, bars)):
        is_narrow = max(values, default=0) < 100 * min(values, default=0)
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_narrow else (1,)))
        axis.set_major_formatter("{x:,.10g}")
        axis.set_minor_formatter("")
    axes.set_xlim(min(dofs, default=1) / 1.6, max(dofs, default=1) * 1.6)
    axes.grid(alpha=0.3)
    axes.legend()
    save(figure, path, results.verdict.converged)


def save(figure: Figure, path: Path, converged: bool, title: str = "") -> None:
    if not converged:
        figure.suptitle(f"NOT CONVERGED  {title}".strip(), color="red", weight="bold")
    elif title:
        figure.suptitle(title)
    # Firmer compression would take three times as long, and save a tenth of the size.
    figure.savefig(path, dpi=100, pil_kwargs={"compress_level": 3})
