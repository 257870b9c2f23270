"""However a device is told, its results are the same within their bars."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from invariance import Telling, assert_same, solved
from told_devices import in_a_section, in_open_space, in_the_plane, random_place

SEED = 0
# Out of their alphabetical order, and with one a prefix of another.
OTHER_NAMES = {"magnet": "A 1", "core": "z", "coil": "A", "pickup": "Kern/ö"}


def redrawn(dimension):
    """Turned and shifted, in inches, under other names and in real air."""
    place = random_place(np.random.default_rng(SEED), dimension)
    return Telling(**place, unit=0.0254, names=OTHER_NAMES, air_mu_r=1 + 1e-7)


def moved():
    return Telling(**random_place(np.random.default_rng(SEED + 1), 3), by_moves=True)


@cache
def as_first_drawn(device, *kind):
    return solved(device(Telling(), np.random.default_rng(SEED), *kind))


def assert_invariant(telling, device, *kind, widest):
    settings = device(telling, np.random.default_rng(SEED), *kind)
    assert_same(as_first_drawn(device, *kind), solved(settings, telling.ranks), telling, widest)


@pytest.mark.parametrize(
    "telling",
    [
        pytest.param(redrawn(2), id="redrawn"),
        pytest.param(Telling(by_groups=True, ranks=2), id="grouped", marks=pytest.mark.long),
    ],
)
@pytest.mark.parametrize("regime", ["static", "harmonic", "transient"])
def test_in_the_plane(regime, telling):
    assert_invariant(telling, in_the_plane, regime, widest=0.03)


@pytest.mark.long
@pytest.mark.parametrize(
    "frequency, telling",
    [
        pytest.param(None, redrawn(3), id="redrawn"),
        pytest.param(None, replace(moved(), by_groups=True), id="moved and grouped"),
        pytest.param(None, Telling(ranks=2), id="on two ranks"),
        pytest.param(1000, replace(redrawn(3), by_moves=True), id="eddy currents"),
    ],
)
def test_in_open_space(frequency, telling):
    assert_invariant(telling, in_open_space, frequency, widest=0.2)


def of_a_section(model, **changes):
    """A round device can only turn about its axis, and move along it."""
    place = random_place(np.random.default_rng(SEED), 2)
    if model == "axisymmetric":
        place["shift"] = (0, 0, place["shift"][0])
    return Telling(**place, **changes)


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param({"unit": 0.0254, "names": OTHER_NAMES, "air_mu_r": 1 + 1e-7}, id="redrawn"),
        pytest.param(
            {"by_moves": True, "by_groups": True, "ranks": 2}, id="moved", marks=pytest.mark.long
        ),
    ],
)
@pytest.mark.parametrize(
    "regime", ["static", "harmonic", pytest.param("transient", marks=pytest.mark.long)]
)
@pytest.mark.parametrize("model", ["planar", "axisymmetric"])
def test_in_a_section(model, regime, changes):
    assert_invariant(of_a_section(model, **changes), in_a_section, model, regime, widest=0.03)


def test_another_device_is_seen_to_differ():
    settings = in_the_plane(Telling(), np.random.default_rng(SEED), "static")
    settings["coils"]["coil"]["voltage"] *= 1.02
    first, other = as_first_drawn(in_the_plane, "static"), solved(settings)
    with pytest.raises(AssertionError, match="energy"):
        assert_same(first, other, Telling(), widest=1)
