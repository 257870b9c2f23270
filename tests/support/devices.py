"""Small devices for tests, as Gmsh scripts."""

import tempfile
import warnings
from functools import cache
from pathlib import Path

import numpy as np

import curlcurl
from closed_forms import MU_0, Ring

_FOLDER = tempfile.TemporaryDirectory()
LOWER, UPPER = Ring(0.8, 1.2, -0.4, 0.4), Ring(0.5, 0.9, 0.9, 1.3)


def steel_H(B):
    """A smooth law, of which STEEL is a table."""
    return 200 * B + 30 * B**9


STEEL = [(steel_H(B), B) for B in np.linspace(0.05, 2.2, 44).tolist()]


def ring(number, shape, angle="2 * Pi"):
    inner, outer, bottom, top = vars(shape).values()
    return f"""
        Cylinder(101) = {{0, 0, {bottom}, 0, 0, {top - bottom}, {outer}, {angle}}};
        Cylinder(102) = {{0, 0, {bottom}, 0, 0, {top - bottom}, {inner}, {angle}}};
        BooleanDifference({number}) = {{Volume{{101}}; Delete;}}{{Volume{{102}}; Delete;}};"""


def in_air(solids, air, size, growth=0.5, reach=1.5, more="", **regions):
    """`air` makes volume 99, round the `solids`. Cells grow beyond the radius `reach`."""
    numbers = ", ".join(map(str, regions.values()))
    groups = (f'Physical Volume("{name}") = {{{tags}}};' for name, tags in regions.items())
    return f"""
        SetFactory("OpenCASCADE");
        {solids}
        {air}
        BooleanFragments{{Volume{{99, {numbers}}}; Delete;}}{{}}
        air[] = Volume{{:}}; air[] -= {{{numbers}}};
        {" ".join(groups)}
        Physical Volume("air") = {{air[]}};
        {more}
        Field[1] = MathEval;
        Field[1].F = "{size} + {growth} * Max(Sqrt(x * x + y * y + z * z) - {reach}, 0)";
        Background Field = 1;
        Mesh.MeshSizeExtendFromBoundary = 0;
    """


def surface(name, low, high):
    corners = [*(np.array(low) - 1e-3), *(np.array(high) + 1e-3)]
    return f'Physical Surface("{name}") = Surface In BoundingBox{{{", ".join(map(str, corners))}}};'


def two_coils(radius=12, size=0.28, more=""):
    solids = ring(1, LOWER) + ring(2, UPPER)
    air = f"Sphere(99) = {{0, 0, 0, {radius}}};"
    return in_air(solids, air, size, more=more, lower=1, upper=2)


def quarter(size=0.2, body="Cylinder(2) = {0, 0, 0.9, 0, 0, 0.6, 0.6, Pi / 2};"):
    """x, y > 0 of the lower coil, with a cylinder or a ring above it."""
    solids = ring(1, LOWER, "Pi / 2") + body
    groups = surface("inlet", (0.8, 0, -0.4), (1.2, 0, 0.4))
    groups += surface("outlet", (0, 0.8, -0.4), (0, 1.2, 0.4))
    groups += surface("lid", (0, 0, 8), (8, 8, 8))
    return in_air(solids, "Box(99) = {0, 0, -8, 8, 8, 16};", size, more=groups, coil=1, body=2)


def shell_octant(inner, outer, size, wall=12):
    """For a field along z. The boundary "walls" is all but z = 0."""
    solids = f"""
        Sphere(101) = {{0, 0, 0, {outer}, 0, Pi / 2, Pi / 2}};
        Sphere(102) = {{0, 0, 0, {inner}, 0, Pi / 2, Pi / 2}};
        BooleanDifference(1) = {{Volume{{101}}; Delete;}}{{Volume{{102}}; Delete;}};"""
    groups = """
        walls[] = Abs(CombinedBoundary{Volume{:};});
        walls[] -= Surface In BoundingBox{-99, -99, -0.01, 99, 99, 0.01};
        Physical Surface("walls") = {walls[]};"""
    air = f"Box(99) = {{0, 0, 0, {wall}, {wall}, {wall}}};"
    return in_air(solids, air, size, reach=outer, more=groups, shell=1)


def coaxial(size=0.3):
    """A slice of a wire along z in a ring, in a pipe. The wire ends on "bottom" and "top"."""
    solids = "Cylinder(1) = {0, 0, 0, 0, 0, 0.3, 0.4};" + ring(2, Ring(0.8, 1.4, 0, 0.3))
    groups = surface("bottom", (-2, -2, 0), (2, 2, 0)) + surface("top", (-2, -2, 0.3), (2, 2, 0.3))
    air = "Cylinder(99) = {0, 0, 0, 0, 0, 0.3, 2};"
    return in_air(solids, air, size, growth=0, more=groups, wire=1, core=2)


def wire_wedge(size=0.12, core=0.0):
    """A slice of an eighth of a wire along z, of radius 1, in a pipe of radius 2.

    The wire ends on "bottom" and "top". With "pipe" they are the walls for pec. A `core` is the
    radius of the region "core", inside the region "sheath".
    """
    radii = [radius for radius in (core, 1, 2) if radius]
    wedges = (
        f"Cylinder({n}) = {{0, 0, 0, 0, 0, 0.2, {r}, Pi / 4}};" for n, r in enumerate(radii, 1)
    )
    metals = 'Physical Volume("core") = {1}; Physical Volume("sheath") = {2};' * bool(core)
    return f"""
        SetFactory("OpenCASCADE");
        {" ".join(wedges)}
        BooleanFragments{{Volume{{:}}; Delete;}}{{}}
        wire[] = Volume In BoundingBox{{-0.1, -0.1, -1, 1.1, 1.1, 1}};
        air[] = Volume{{:}}; air[] -= wire[];
        Physical Volume("wire") = wire[]; Physical Volume("air") = air[]; {metals}
        {surface("bottom", (0, 0, 0), (2, 2, 0))} {surface("top", (0, 0, 0.2), (2, 2, 0.2))}
        {surface("pipe", (1.4, 0, 0), (2, 2, 0.2))}
        Mesh.MeshSizeMax = {size};
    """


def discs(size=0.1):
    """In 2D: a rod, air, a winding and air, out to the radii 0.5, 0.8, 1 and 1.5."""
    return f"""
        SetFactory("OpenCASCADE");
        Disk(1) = {{0, 0, 0, 0.5}}; Disk(2) = {{0, 0, 0, 0.8}};
        Disk(3) = {{0, 0, 0, 1}}; Disk(4) = {{0, 0, 0, 1.5}};
        BooleanFragments{{Surface{{:}}; Delete;}}{{}}
        Physical Surface("rod") = {{1}}; Physical Surface("winding") = {{3}};
        Physical Surface("air") = {{2, 4}};
        Mesh.MeshSizeMax = {size};
    """


def solenoid_slice(size, **outer_radii):
    """The section of a metre of a long, round device. With no pec, it goes on above and below."""
    lines, inner = ['SetFactory("OpenCASCADE");'], 0
    for number, outer in enumerate(outer_radii.values(), 1):
        lines.append(f"Rectangle({number}) = {{{inner}, 0, 0, {outer - inner}, 1}};")
        inner = outer
    lines.append("BooleanFragments{Surface{:}; Delete;}{}")
    lines += [f'Physical Surface("{name}") = {{{n}}};' for n, name in enumerate(outer_radii, 1)]
    return "\n".join([*lines, f"Mesh.MeshSizeMin = {size}; Mesh.MeshSizeMax = {size};"])


def script(text, folder=_FOLDER.name):
    path = Path(folder, f"device-{abs(hash(text))}.geo")
    path.write_text(text + "\n")
    return path


@cache
def domain(text, curved=True):
    return curlcurl.load_mesh(script(text), curved=curved)


def solve(mesh, degree=2, error_bars=False, **settings):
    """With the warnings left in the solution. Most tests are of the solve itself, with no bars."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return curlcurl.solve(
            domain(mesh) if isinstance(mesh, str) else mesh,
            degree=degree,
            error_bars=error_bars,
            **settings,
        )


def conductivity(skin_depth, frequency, mu_r=1):
    return 1 / (np.pi * frequency * MU_0 * mu_r * skin_depth**2)


def complex_value(found, key):
    return np.array(found[key]) + 1j * np.array(found[f"{key}_imag"])
