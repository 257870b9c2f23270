"""The plunger's section in xfemm, FEMM's solver for Linux, at a size of cell that is given."""

import subprocess
import tempfile
import time
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

_TURNS, _WALL = 800, 1500
_CORNERS = [(0, 0), (6, 0), (6, 30), (0, 30), (9, -15), (16, -15), (16, 15), (9, 15)]
_CORNERS += [(0, -40), (45, -40), (45, 55), (0, 55), (0, -_WALL), (0, _WALL)]
_LOOPS = [0, 1, 2, 3, 0], [4, 5, 6, 7, 4], [12, 8, 0], [8, 9, 10, 11], [3, 11, 13]
_WINDING = 1  # its label's place


def solve(programs: Path, size: float) -> tuple[float, float]:
    """The seconds of meshing and solving, and the inductance. `size` is in millimetres."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plunger.fem").write_text(_model(size))
        start = time.perf_counter()
        for program, file in (("fmesher", "plunger.fem"), ("fsolver", "plunger")):
            subprocess.run([programs / program, file], cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start, _inductance(Path(folder, "plunger.ans").read_text())


def _model(size: float) -> str:
    def records(key: str, kind: str, *each: dict[str, object]) -> list[str]:
        lines = [f"[{key}] = {len(each)}"]
        for record in each:
            entries = (f"<{name}> = {value}" for name, value in record.items())
            lines += [f"<Begin{kind}>", *entries, f"<End{kind}>"]
        return lines

    def rows(key: str, each: Sequence[tuple[float, ...]]) -> list[str]:
        return [f"[{key}] = {len(each)}", *("\t".join(map(str, row)) for row in each)]

    def material(mu_r: float) -> dict[str, object]:
        return {"BlockName": f'"{mu_r}"', "Mu_x": mu_r, "Mu_y": mu_r, "LamFill": 1, "BHPoints": 0}

    segments = [ends for loop in _LOOPS for ends in pairwise(loop)]
    # The place, material, size, circuit and turns of the plunger, the winding and two airs.
    labels = [(3, 15, 2, size, 0, 1), (12, 0, 1, size, 1, _TURNS)]
    labels += [(20, 0, 1, 2 * size, 0, 1), (100, 0, 1, 60 * size, 0, 1)]
    lines = ["[Format] = 4.0", "[Frequency] = 0", "[Precision] = 1e-8", "[MinAngle] = 30"]
    lines += ["[LengthUnits] = millimeters", "[ProblemType] = axisymmetric", "[PointProps] = 0"]
    lines += records("BdryProps", "Bdry", {"BdryName": '"wall"', "BdryType": 0})
    lines += records("BlockProps", "Block", material(1), material(1000))
    lines += records(
        "CircuitProps", "Circuit", {"CircuitName": '"coil"', "TotalAmps_re": 1, "CircuitType": 1}
    )
    lines += rows("NumPoints", [(*corner, 0, 0) for corner in _CORNERS])
    # Most of its error arises at the plunger's outline, so the cells are far smaller there.
    sized = [(*ends, size / 16 if {*ends} <= {*_LOOPS[0]} else -1, 0, 0, 0) for ends in segments]
    lines += rows("NumSegments", sized)
    lines += [*rows("NumArcSegments", [(12, 13, 180, 5, 1, 0, 0, 5)]), "[NumHoles] = 0"]
    lines += rows("NumBlockLabels", [(*each[:5], 0, 0, each[5], 0) for each in labels])
    return "\n".join(lines) + "\n"


def _inductance(answer: str) -> float:
    """The file has the flux through the circle of each node."""
    lines = answer.partition("[Solution]")[2].strip().splitlines()
    count = int(lines[0])
    nodes = np.loadtxt(lines[1 : 1 + count], usecols=range(3))
    cells = np.loadtxt(lines[2 + count :][: int(lines[1 + count])], int, usecols=range(4))
    corners = nodes[cells[cells[:, 3] == _WINDING, :3]]
    areas = abs(np.linalg.det(corners[:, 1:, :2] - corners[:, :1, :2]))
    return float(_TURNS * np.average(corners[..., 2].mean(axis=1), weights=areas))
