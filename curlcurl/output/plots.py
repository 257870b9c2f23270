"""convergence.png and convergence.csv."""

import csv
import math
from dataclasses import astuple, fields
from pathlib import Path

from matplotlib.figure import Figure

from ..studies.history import Row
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


def save(figure: Figure, path: Path, converged: bool, title: str = "") -> None:
    if not converged:
        figure.suptitle(f"NOT CONVERGED  {title}".strip(), color="red", weight="bold")
    elif title:
        figure.suptitle(title)
    figure.savefig(path, dpi=100)
