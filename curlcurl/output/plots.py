"""convergence.png and accuracy.png."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import ArrayLike

from ..aliases import Array
from ..studies.history import Row
from ..studies.study import MeshPass

# Matplotlib squares numbers, and pads their range. Beyond this, that would overflow.
_LARGEST = 1e150
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def convergence_figure(rows: list[Row], error: float | None, step: str = "iteration") -> Figure:
    figure = Figure(figsize=(8, 5))
    axes = figure.subplots()
    steps = [row.iteration for row in rows]
    curves = {
        "residual |r|": _positive([row.residual for row in rows]),
        "nutol ratio |Ar| / |Ax|": _positive([row.nutol_ratio for row in rows]),
        "error, plain": _positive([row.error_minres for row in rows]),
        "error, refined": _positive([row.error_refined for row in rows]),
    }
    for label, values in curves.items():
        if np.isfinite(values).any():
            axes.semilogy(steps, values, label=label, marker="." if len(rows) < 40 else "")
    if rows and np.isfinite(last := _positive(error or 0)):
        axes.semilogy(steps[-1], last, "k*", label="error of the result")
    if axes.lines:
        label_decades(axes.yaxis)
    axes.set_xlabel(step)
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.grid(alpha=0.3)
    if axes.lines:
        axes.legend()
    return figure


def accuracy_figure(passes: Sequence[MeshPass], accuracy: float) -> Figure:
    """The widest bar of each pass, against its unknowns."""
    figure = Figure(figsize=(6.4, 4.4))
    axes = figure.subplots()
    dofs, bars = [each.dofs for each in passes], _positive([100 * each.bar for each in passes])
    axes.plot(dofs, bars, "o-", label="widest bar")
    axes.axhline(100 * accuracy, color="gray", ls="--", label="accuracy")
    axes.set(xlabel="unknowns", ylabel="share of the result (%)")
    shares = [100 * accuracy, *bars[np.isfinite(bars)]]
    axes.set_xlim(min(dofs, default=1) / 1.6, max(dofs, default=1) * 1.6)
    axes.set_ylim(min(shares) / 1.6, max(shares) * 1.6)
    axes.set(xscale="log", yscale="log")
    for axis, values in ((axes.xaxis, dofs), (axes.yaxis, shares)):
        is_narrow = max(values, default=0) < 100 * min(values, default=0)
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_narrow else (1,)))
        axis.set_major_formatter("{x:,.10g}")
        axis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


def label_decades(axis: Axis) -> None:
    """As plain text. For its own powers of ten, Matplotlib would first build a parser of TeX."""
    low, high = sorted(axis.get_view_interval())
    if high > 100 * low:  # on a shorter axis it labels the ticks between the decades too
        axis.set_major_formatter(lambda x, _: "10" + f"{round(np.log10(x))}".translate(_RAISED))
        axis.set_minor_formatter(NullFormatter())


def finite(values: ArrayLike) -> Array:
    """With NaN, which leaves a gap in a picture, for each number that is too large to draw."""
    numbers = np.asarray(values, float)
    return np.where(abs(numbers) < _LARGEST, numbers, np.nan)


def _positive(values: ArrayLike) -> Array:
    """With a gap for each number that a logarithmic axis has no place for."""
    numbers = finite(values)
    return np.where(numbers > 0, numbers, np.nan)
