"""One device told in different ways, and the comparison of the results within their bars.

A device is a function of a `Telling` and a random generator, and gives the keywords of
`curlcurl.solve`. It passes each of its points, directions and names through the telling.
"""

import json
import pickle
import sys
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import devices
from running import python

_VECTORS = ("force", "torque", "B", "H", "J")


@dataclass(frozen=True)
class Telling:
    """The device is turned by the rotation vector `turn`, and then shifted.

    Attributes:
        by_moves: Whether `moves` does that, and not the drawing.
        unit: Of the drawing's lengths, in metres.
        names: Other names for its regions.
        by_groups: Whether its settings reach the regions through `groups`.
    """

    turn: tuple = (0, 0, 0)
    shift: tuple = (0, 0, 0)
    by_moves: bool = False
    unit: float = 1.0
    names: dict = field(default_factory=dict)
    by_groups: bool = False
    air_mu_r: float | None = None
    ranks: int = 1

    @property
    def rotation(self):
        return Rotation.from_rotvec(self.turn).as_matrix()

    def name(self, name):
        """As the settings and the results have it."""
        return f"group of {name}" if self.by_groups else self.names.get(name, name)

    def point(self, *point):
        """One that stays where it is, such as a probe."""
        moved = self.rotation @ np.pad(point, (0, 3 - len(point))) + self.shift
        return moved[: len(point)].tolist()

    def direction(self, *vector):
        return (self.rotation @ np.pad(vector, (0, 3 - len(vector))))[: len(vector)].tolist()

    def own_direction(self, *vector):
        """One that a part takes along when it is moved."""
        return list(vector) if self.by_moves else self.direction(*vector)

    def own_coordinate(self, axis):
        """A formula for a coordinate of the device as it was first drawn, within a part."""
        if self.by_moves:
            return "xyz"[axis]
        terms = zip(self.rotation[:, axis].tolist(), "xyz", self.shift, strict=True)
        return "(" + " + ".join(f"{a} * ({x} - {b})" for a, x, b in terms if a) + ")"

    def drawing(self, shapes, regions, entity="Volume", more=""):
        """The settings that give the drawing. `shapes` is a function of the length of a metre."""
        lines = ['SetFactory("OpenCASCADE");', shapes(1 / self.unit)]
        angle = float(np.linalg.norm(self.turn))
        axis = (np.array(self.turn) / angle).tolist() if angle else [0, 0, 1]
        settings = {"scale": self.unit, "materials": {}, "groups": {}}
        if self.by_groups:
            settings["groups"] = {self.name(name): [name] for name in regions if name != "air"}
        if self.by_moves:
            move = {"turn": {"axis": axis, "degrees": np.degrees(angle)}, "shift": list(self.shift)}
            settings["groups"]["device"] = list(map(self.name, regions))
            settings["moves"] = {"device": move}
        elif angle or any(self.shift):
            axis, shift = (str(each)[1:-1] for each in (axis, [x / self.unit for x in self.shift]))
            lines += [f"Rotate{{{{{axis}}}, {{0, 0, 0}}, {angle}}}{{{entity}{{:}};}}"]
            lines += [f"Translate{{{shift}}}{{{entity}{{:}};}}"]
        for name, tags in regions.items():
            lines += [f'Physical {entity}("{self.names.get(name, name)}") = {{{tags}}};']
        if self.air_mu_r:
            settings["materials"]["air"] = {"mu_r": self.air_mu_r}
        key = "geometry" if entity == "Volume" else "mesh"
        return settings | {key: devices.script("\n".join([*lines, more]))}


def solved(settings, ranks=1):
    """The numbers of a run with the users' defaults, which must be solved."""
    if ranks > 1:
        with tempfile.TemporaryDirectory() as folder:
            (given := Path(folder, "settings")).write_bytes(pickle.dumps(settings))
            done = python(__file__, given, ranks=ranks)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)
    found = devices.solve(**{"mesh": None, "error_bars": None} | settings)
    assert found.converged, found.reason
    return {key: each for key, each in vars(found).items() if isinstance(each, dict | list | float)}


def with_bars(results):
    """Each result that has a bar, by its path: its value, and that bar."""

    def walk(values, bars, path):
        if not isinstance(bars, dict | list):
            if bars is not None:
                yield path, (np.array(values, float), bars)
            return
        for key in bars if isinstance(bars, dict) else range(len(bars)):
            if key != "coils" or not path:
                yield from walk(values[key], bars[key], (*path, key))
            imaginary = f"{key}_imag"
            if key in _VECTORS and imaginary in values and imaginary not in bars:
                yield from walk(values[imaginary], bars[key], (*path, imaginary))

    steps = results.get("steps") or [results]
    each = (walk(step, step["error_bars"], ()) for step in steps)
    return {(number, *path): pair for number, pairs in enumerate(each) for path, pair in pairs}


def assert_same(first, other, telling, widest):
    """`first` is of the device as first drawn. For each kind of result, the bars of both must be
    within the share `widest` of the largest such result, or agreeing would prove nothing."""
    first, other = with_bars(first), with_bars(other)
    compared, largest = {}, {}
    for path, (value, bar) in first.items():
        kind = tuple(key.removesuffix("_imag") for key in path if isinstance(key, str))
        largest[kind] = max(largest.get(kind, 0), np.linalg.norm(value))
        if value.ndim:
            value = np.array(telling.direction(*value))
        if path[-1] == "torque":
            force, force_bar = first[(*path[:-1], "force")]
            value += np.cross(telling.shift, telling.direction(*force))
            bar += np.linalg.norm(telling.shift) * force_bar
            largest[kind] += np.linalg.norm(telling.shift) * np.linalg.norm(force)
        renamed = tuple(telling.name(key) if key in REGIONS else key for key in path)
        found, its_bar = other[renamed]
        compared[path] = kind, np.linalg.norm(found - value), bar + its_bar
    assert len(compared) >= 4
    for path, (kind, difference, bars) in compared.items():
        assert difference <= bars + 1e-6 * largest[kind], path
        if not {"H", "J"} & {*kind}:
            assert bars <= 2 * widest * largest[kind], path


# All that the devices have, but for the air.
REGIONS = "magnet", "core", "coil", "pickup"

if __name__ == "__main__":
    from mpi4py import MPI

    numbers = solved(pickle.loads(Path(sys.argv[1]).read_bytes()))
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(numbers))
