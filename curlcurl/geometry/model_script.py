"""The script that meshes a model's parts and their air."""

import pickle
from itertools import count
from pathlib import Path

import numpy as np

from ..case import Case
from ..case.groups import folded
from .parts import AIR, Model
from .scripts import Script
from .section_mesh import Layout
from .worker import LAYOUT, OF_A_SECTION

_CELLS_ACROSS_A_PART, _MOST_CELLS_ACROSS = 4, 100  # on the first mesh
_CELLS_ACROSS_A_SECTION = 12
_BREP = "parts.brep"
_KINDS = {1: "Curve", 2: "Surface", 3: "Volume"}


def script_for(path: Path, model: Model, case: Case, unit: float) -> Script:
    """Its mesh is in the units that `scale` turns into metres."""
    regions, files = _regions(model, case), {_BREP: model.brep}
    # A script's groups keep their numbers, by which a setting may name them.
    unused = count(max([0, *model.region_numbers.values(), *model.face_numbers.values()]) + 1)
    numbers = {name: model.region_numbers.get(name) or next(unused) for name in regions}
    volume, face = _KINDS[model.dimension], _KINDS[model.dimension - 1]
    lines = ['SetFactory("OpenCASCADE");', f'Merge "{_BREP}";']
    for name, tags in regions.items():
        lines.append(f'Physical {volume}("{name}", {numbers[name]}) = {_listed(tags)};')
    for name, tags in model.faces.items():
        lines.append(f'Physical {face}("{name}", {model.face_numbers[name]}) = {_listed(tags)};')
    if case.is_section:
        files[LAYOUT] = pickle.dumps(_layout(model, case, unit, numbers.get(AIR, 0)))
        files[OF_A_SECTION] = b""
    else:
        lines += _sizes(model, unit)
    lines.append(f"Mesh.ScalingFactor = {unit / case.scale!r};")
    return Script(path, "\n".join(lines), files, model)


def _listed(tags: tuple[int, ...]) -> str:
    return f"{{{', '.join(map(str, tags))}}}"


def _widths(model: Model) -> list[float]:
    return [float(np.linalg.norm(np.ptp(part.unmoved_box, axis=0))) for part in model.parts]


def _sizes(model: Model, unit: float) -> list[str]:
    widths, lines = _widths(model), []
    sizes = {model.air: np.ptp(model.walls, axis=0).max() / 2}
    sizes |= {p.volumes: w / _CELLS_ACROSS_A_PART for p, w in zip(model.parts, widths, strict=True)}
    for tags in sorted(sizes, key=lambda tags: -sizes[tags]):
        lines.append(f"MeshSize{{PointsOf{{Volume{_listed(tags)};}}}} = {sizes[tags] / unit:.6g};")
    # Small fillets need not be round on the first mesh, but a thin wire must be.
    least = min(
        min(widths) / _MOST_CELLS_ACROSS, *(part.volume / part.area for part in model.parts)
    )
    return [*lines, f"Mesh.MeshSizeMin = {least / unit:.6g};"]


def _layout(model: Model, case: Case, unit: float, air: int) -> Layout:
    corners = np.vstack([part.box for part in model.parts])
    largest = float(np.linalg.norm(np.ptp(corners, axis=0))) / _CELLS_ACROSS_A_SECTION
    sizes = {
        face: min(width / _CELLS_ACROSS_A_PART, largest) / unit
        for part, width in zip(model.parts, _widths(model), strict=True)
        for face in part.volumes
    }
    near_walls = None if model.near_walls is None else model.near_walls / unit
    return Layout(case.model, sizes, model.tolerance / unit, air, near_walls, model.walls / unit)


def _regions(model: Model, case: Case) -> dict[str, tuple[int, ...]]:
    """The volumes of each part, of the air, and of each physical volume. A CAD file's other names
    are many, so only those are regions that the case uses, or could mistake for its groups."""
    wanted = set(map(folded, [*case.region_names, *model.region_numbers, AIR]))
    regions = {part.name: part.volumes for part in model.parts}
    regions[AIR] = (*regions.get(AIR, ()), *model.air)
    for name, parts in model.groups.items():
        if folded(name) in wanted:
            volumes = (volume for part in parts for volume in part.volumes)
            regions[name] = (*regions.get(name, ()), *volumes)
    return {name: tags for name, tags in regions.items() if tags}
