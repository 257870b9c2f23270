"""What the first mesh of a section misses of its curves must be within the bars."""

import numpy as np
import pytest

import devices
from sections import assert_holds, disc, solve

WIRE = {
    "materials": {"wire": {"conductivity": 1}},
    "coils": {"wire": {"current": 1, "solid": True}},
}
OPEN_CASCADE, NAMED = 'SetFactory("OpenCASCADE");', 'Physical Surface("wire") = {1};'
IN_COARSE_AIR = """
Disk(1) = {5, 0, 0, 1}; Disk(2) = {0, 0, 0, 500}; Rectangle(3) = {0, -600, 0, 600, 1200};
BooleanIntersection(4) = {Surface{2}; Delete;}{Surface{3}; Delete;};
Rectangle(5) = {0, 3, 0, 2, 2}; BooleanFragments{Surface{1, 4, 5}; Delete;}{}
air() = Surface{:}; air() -= {1}; Physical Surface("air") = {air()};
"""


def assert_area(found, area):
    assert_holds(found, "coils.wire.resistance", 1 / area)


@pytest.mark.parametrize("bore", [1.1, 2])
def test_a_wire_that_lies_in_a_bore(bore):
    parts = {"wire": disc(1), "bore": disc(bore, bore - 1) | {"minus": ["wire"]}}
    assert_area(solve("planar", parts, **WIRE), np.pi)


def test_a_slim_ellipse():
    ellipse = devices.script(OPEN_CASCADE + "Disk(1) = {0, 0, 0, 10, 0.5};" + NAMED)
    assert_area(solve("planar", geometry=ellipse, **WIRE), 5 * np.pi)


def test_a_script_whose_cells_would_be_flattened():
    script = devices.script(OPEN_CASCADE + IN_COARSE_AIR + NAMED)
    assert_area(solve("planar", mesh=script, **WIRE), np.pi)


def test_a_part_named_air_gives_way():
    found = solve("planar", {"air": disc(5), "wire": disc(1)}, walls="outline", **WIRE)
    assert_holds(found, "energy", 1e-7 * (np.log(5) + 0.25))
