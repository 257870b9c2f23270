"""What a section cannot represent is refused, with its cause."""

import pytest

import curlcurl
import devices
from sections import box, solve

PARTS = {"a": box(0.01, 0.02, 0, 0.01), "b": box(0.03, 0.04, 0, 0.01), "c": box(0, 0.005, 0, 0.01)}
COPPER = {name: {"conductivity": 5e7} for name in PARTS}
SEA = {"materials": {"air": {"conductivity": 4}}}
RING = 'SetFactory("OpenCASCADE"); Rectangle(1) = {X, 0, 0, 1, 1}; Physical Surface("a") = {1};'


def coil(**keys):
    return {"coils": {"a": {"current": 1} | keys}}


def magnet(remanence):
    return {"materials": {"a": {"remanence": remanence}}}


ROUND = {
    "sideways field": ({"applied_field": [1, 0, 0]}, r"must be \[0, 0, B\]"),
    "sideways magnet": (magnet([1, 0, 0]), "not round about z"),
    "poles": (magnet("0, 0, sign(cos(4 * atan2(y, x)))"), "not round about z"),
    "narrow gap": (magnet("0, 0, where(abs(atan2(y, x) - 2) > 0.02, 1, 0)"), "not round about z"),
    "slow field in the sea": (coil() | SEA | {"frequency": 50}, "skin depth of 35.6 m"),
    "long time in the sea": (coil() | SEA | {"time": {"end": 1}}, "depend on where it ends"),
    "tangential magnet": (magnet({"tangential": 1}), "no part round z"),
    "two components": (magnet([0, 1]), "needs 3 components"),
    "source along z": ({"source": {"a": "0, 0, 1"}}, "must run round z"),
    "straight source": ({"source": {"a": "0, 1, 0"}}, "not round about z"),
    "tilted coil": (coil(axis=[0, 0.1, 1]), "a round device's is z"),
    "open coil": (coil(**{"from": [0, 0, 0], "to": [0, 0, 1]}), "leave out from and to"),
    "radial current": (coil(point=[0.015, 0, 0], direction=[1, 0, 0]), "currents run round z"),
    "solid disc": (coil(sides=["c"], solid=True), "reaches the axis"),
    "flat probe": (coil() | {"probes": [[0, 0.1]]}, r"\(r, z\) is \[r, 0, z\]"),
    "depth": (coil() | {"depth": 2}, "depth is the length of a long device"),
}
LONG = {
    "field along z": ({"applied_field": [0, 0, 1]}, r"must be \[Bx, By, 0\]"),
    "magnet along z": (magnet([1, 0, 0.1]), "no part along z"),
    "changing along z": (magnet("1 + z, 0, 0"), "the same all along z"),
    "source in the plane": ({"source": {"a": "-y, x, 0"}}, "must run along z"),
    "loop of one piece": (coil(axis=[0, 1, 0]), "between the two pieces"),
    "side twice": (coil(sides=["b", "-b"]), "overlap"),
    "unknown side": (coil(sides=["a", "-d"]), "unknown region 'd'"),
    "solid in pieces": (
        coil(sides=["both"], solid=True) | {"groups": {"both": ["a", "b"]}},
        "a side in 2 pieces",
    ),
    "voltage with no return": (
        coil(current=None, voltage=1, solid=True) | {"materials": COPPER, "frequency": 50},
        "no way back",
    ),
    "multigrid": (coil() | {"method": "multigrid"}, "factorised"),
}


@pytest.mark.parametrize("name", [*ROUND, *LONG])
def test_a_drawing(name):
    settings, cause = (ROUND | LONG)[name]
    with pytest.raises(curlcurl.InputError, match=cause):
        solve("axisymmetric" if name in ROUND else "planar", PARTS, **settings)


@pytest.mark.parametrize(
    "model, left, settings, cause",
    [
        ("axisymmetric", -0.5, {}, "x is the radius"),
        ("axisymmetric", 1, {"pec": "none"}, "neither the axis nor a wall"),
        ("axisymmetric", 0, {"mirrors": ["x = 1"]}, "a cylinder or a cone"),
        ("planar", 0, {"pec": "none"}, "cannot return"),
        ("3d", 0, coil(sides=["a"]), "is for a planar or an axisymmetric model"),
    ],
)
def test_a_mesh(model, left, settings, cause):
    with pytest.raises(curlcurl.InputError, match=cause):
        solve(model, mesh=devices.script(RING.replace("X", str(left))), **coil() | settings)


def test_a_mesh_of_tetrahedra():
    with pytest.raises(curlcurl.InputError, match="needs a 2D mesh"):
        solve("planar", mesh="cube:1", source="0, 0, 1")
