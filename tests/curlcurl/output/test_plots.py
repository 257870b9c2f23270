"""No number, however odd, and no name stops a picture."""

import io

import numpy as np
import pytest

from curlcurl.case.device import Sweep
from curlcurl.linear.verdict import Verdict
from curlcurl.output import curves, pictures, plots
from curlcurl.output.raster import Image
from curlcurl.quantities.energy import LOSS, TOTAL_LOSS
from curlcurl.quantities.measuring import Measurement
from curlcurl.quantities.records import Bar, Result, named
from curlcurl.studies.history import Row
from curlcurl.studies.study import MeshPass

pytestmark = pytest.mark.filterwarnings("error")

ODD = [0.0, np.inf, -np.inf, np.nan, 1e308, 5e-324]
SWEEPS = [Sweep("parameters.a", "a"), Sweep("time", "time", "s")]


def rendered(figure):
    figure.savefig(io.BytesIO(), format="raw", dpi=20)
    return figure


def step(swept, *results):
    return Measurement(swept, Verdict(True, "", "direct"), list(results), {}, ())


def loss(value, bar=None, name="a", is_shown=True):
    bar = None if bar is None else Bar(bar, None)
    return Result(LOSS, value, (named(name),), bar=bar, is_shown=is_shown)


def points(line):
    return [pair for pair in line.get_xydata().astype(float).tolist() if np.isfinite(pair).all()]


@pytest.mark.parametrize("sweep", SWEEPS)
def test_odd_values_and_bars_leave_the_rest_of_a_curve(sweep):
    steps = [step(0), step(1, loss(0.0, is_shown=False)), step(2, loss(7.0, 0.1))]
    steps += [step(3, loss(8.0, bar)) for bar in ODD]
    steps += [step(4, loss(value, value)) for value in ODD[1:5]]
    (panel,) = rendered(curves.sweep_figure(steps, sweep, 3)).axes
    assert points(panel.lines[0]) == [[1, 0], [2, 7], *len(ODD) * [[3, 8]]]


def test_a_sweep_with_nothing_to_plot_says_so():
    steps = [step(number, loss(value)) for number, value in enumerate(ODD[:4])]
    figure = rendered(curves.sweep_figure(steps, SWEEPS[0], 3))
    assert not figure.axes and "zero" in figure.texts[0].get_text()


def test_each_name_has_its_own_curve_and_stays_text():
    names = ["total", "_first", r"$\nonsense{$", "two\nlines\x1b[2J"]
    results = [*(loss(1.0, name=name) for name in names), Result(TOTAL_LOSS, 4.0)]
    steps = [step(1, *results), step(2, *results)]
    (panel,) = rendered(
        curves.sweep_figure(steps, Sweep("coils.$^$.current", "current", "A"), 3)
    ).axes
    labels = [text.get_text() for text in panel.get_legend().get_texts()]
    assert labels == ["total", "_first", r"\$\nonsense{\$", r"two\nlines\x1b[2J", "total"]


@pytest.mark.parametrize("good", [[], [0.5]])
def test_logarithmic_plots_show_only_what_has_a_logarithm(good):
    values = [*ODD[:5], *good]
    passes = [MeshPass(1, 10 + place, 0, bar) for place, bar in enumerate(values)]
    (panel,) = rendered(plots.accuracy_figure(passes, 0.01)).axes
    assert points(panel.lines[0]) == [[15, 50]] * len(good)
    rows = [Row(*pair) for pair in enumerate(values)]
    (panel,) = rendered(plots.convergence_figure(rows, np.inf)).axes
    assert [points(line) for line in panel.lines] == [[[5, 0.5]]] * len(good)


@pytest.mark.parametrize("value", [0.0, np.nan, 1e149, 5e-324])
def test_a_field_of_one_odd_value_has_its_panels(value):
    def panel(style, components):
        image = Image(np.full((40, 40, components), value), (0, 1, 0, 1), (0, 1))
        return pictures.Panel(style, image, style)

    kinds = ("lines", 3), ("field", 3), ("field", 1), ("size", 1), ("material", 1)
    figure = pictures.solution_figure([panel(*kind) for kind in kinds], np.zeros((0, 2, 2)), "", "")
    assert [each.get_title() for each in rendered(figure).axes] == [style for style, _ in kinds]
