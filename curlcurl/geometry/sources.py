"""The script that Gmsh meshes for a case: the user's own, or one made of the parts alone."""

import logging
import pickle
from pathlib import Path

import numpy as np

from ..aliases import Array
from ..case import Case
from ..case.settings import DEFAULT_ACCURACY
from ..errors import InputError
from ..text import decode_legacy, read_bytes
from ..timing import stage
from .jobs import started
from .parts import AIR, Model, Orders, Part
from .rewriting import without_meshing
from .scripts import Script, checked_script, constants_of, with_constants
from .solids import IGES
from .step_files import checked_tolerance
from .worker import ORDERS

log = logging.getLogger(__name__)

_STEP = (".step", ".stp")
_FORMATS = (*_STEP, *IGES, ".brep", ".geo")
_MILLIMETRE = 1e-3  # what OpenCASCADE converts a file's own unit to
# The wall changes a result by about the cube of its nearness. That is kept to this share of the
# accuracy, so that it takes up little of the bars.
_WALLS_SHARE = 0.01
_CELLS_ACROSS_A_PART, _MOST_CELLS_ACROSS = 4, 100  # on the first mesh
# Beyond these, OpenCASCADE is taken to be stuck.
_SECONDS_FOR_ANY_FILE, _SECONDS_PER_BYTE, _SECONDS_BETWEEN_REPORTS = 60, 1e-4, 5
_BREP = "parts.brep"


@stage("mesh")
def script_of(case: Case, walls: Array | None = None) -> Script | None:
    """None if the case has a mesh already. The air keeps these `walls` if they are far enough."""
    if not case.is_script:
        return None
    path = Path(case.geometry or case.mesh)
    if case.geometry is None:
        return Script(path, _with_parameters(path, case))
    model = _model(path, case, walls)
    return Script(path, _meshing(model, case, _unit(path, case)), {_BREP: model.brep}, model)


def parameters_in_script(case: Case) -> set[str]:
    """Those that reach a .geo file."""
    path = Path(case.geometry or case.mesh)
    if path.suffix.lower() != ".geo":
        return set()
    return constants_of(checked_script(path.resolve())) & case.parameters.keys()


def _with_parameters(path: Path, case: Case) -> str:
    text = checked_script(path.resolve())
    for name in sorted(case.idle_parameters - constants_of(text)):
        raise InputError(
            f"the parameter '{name}' changes nothing: no formula has it, and {path} has no "
            f"DefineConstant[{name} = ...]"
        )
    return with_constants(text, case.parameter_values)


def _unit(path: Path, case: Case) -> float:
    """The metres in one of the lengths that Gmsh reads from the file."""
    if path.suffix.lower() not in (*_STEP, *IGES):
        return case.scale
    if case.scale != 1:
        raise InputError(
            f"{path} states its own unit, so leave out scale. If that unit is wrong, give a .geo "
            f'file with Merge "{path.name}"; as the geometry, and scale its millimetres'
        )
    return _MILLIMETRE


def _model(path: Path, case: Case, walls: Array | None) -> Model:
    suffix, data = path.suffix.lower(), read_bytes(path, "the geometry file")
    if suffix not in _FORMATS:
        raise InputError(
            f"the geometry file {path} has an unknown format. Export the parts as one of "
            f"{', '.join(_FORMATS)}. If it is a mesh of the parts and their air, give it as mesh"
        )
    if suffix == ".geo":
        text = without_meshing(_with_parameters(path, case))
        data = f'SetFactory("OpenCASCADE"); {text}\n'.encode()
    tolerance = 0.0
    if suffix in _STEP:
        text = decode_legacy(data)  # OpenCASCADE takes no byte-order mark
        data, tolerance = text.encode(), checked_tolerance(path, text)
    distance = (_WALLS_SHARE * min(case.accuracy or 1, DEFAULT_ACCURACY)) ** (-1 / 3)
    orders = Orders(_unit(path, case), tolerance, dict(case.moves), _points(case), distance, walls)
    with started("parts", path, suffix, data, {ORDERS: pickle.dumps(orders)}) as job:
        while not job.ends_within(_SECONDS_BETWEEN_REPORTS):
            log.info("Joining the parts of %s (%.0f s)", path.name, job.cpu_seconds())
            if job.cpu_seconds() > _SECONDS_FOR_ANY_FILE + _SECONDS_PER_BYTE * len(data):
                raise InputError(
                    f"OpenCASCADE did not finish joining the parts of {path}. Leave out the parts "
                    "and the details that do not shape the field"
                )
        model: Model = job.result()
    return model


def _points(case: Case) -> Array:
    """All at which results are read. One of the wrong length is refused later, by name."""
    points = [*case.probes, *(end for line in case.lines.values() for end in (line.from_, line.to))]
    for section in case.fluxes.values():
        if all(len(each) == 3 for each in (section.corner, *section.sides)):
            points += list(
                section.corner + np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) @ section.sides
            )
    return np.array([point for point in points if len(point) == 3]).reshape(-1, 3)


def _meshing(model: Model, case: Case, unit: float) -> str:
    """The script for the model. Its mesh is in the units that `scale` turns into metres."""

    def listed(tags: tuple[int, ...]) -> str:
        return f"{{{', '.join(map(str, tags))}}}"

    regions = {part.name: part.volumes for part in model.parts}
    regions[AIR] = (*regions.get(AIR, ()), *model.air)
    regions |= _named_groups(model.parts, case)
    lines = ['SetFactory("OpenCASCADE");', f'Merge "{_BREP}";']
    lines += [f'Physical Volume("{name}") = {listed(tags)};' for name, tags in regions.items()]
    lines += [f'Physical Surface("{name}") = {listed(tags)};' for name, tags in model.faces.items()]
    widths = [np.linalg.norm(np.ptp(part.unmoved_box, axis=0)) for part in model.parts]
    sizes = {model.air: np.ptp(model.walls, axis=0).max() / 2}
    sizes |= {p.volumes: w / _CELLS_ACROSS_A_PART for p, w in zip(model.parts, widths, strict=True)}
    for tags in sorted(sizes, key=lambda tags: -sizes[tags]):
        lines.append(f"MeshSize{{PointsOf{{Volume{listed(tags)};}}}} = {sizes[tags] / unit:.6g};")
    # Small fillets need not be round on the first mesh, but a thin wire must be.
    least = min(
        min(widths) / _MOST_CELLS_ACROSS, *(part.volume / part.area for part in model.parts)
    )
    lines.append(f"Mesh.MeshSizeMin = {least / unit:.6g};")
    return "\n".join([*lines, f"Mesh.ScalingFactor = {unit / case.scale!r};"])


def _named_groups(parts: list[Part], case: Case) -> dict[str, tuple[int, ...]]:
    """The assemblies and repeated names that the case refers to. They overlap the parts."""
    wanted = {name.strip().casefold() for name in case.region_names}
    wanted -= {AIR, *(part.name.casefold() for part in parts)}
    groups: dict[str, tuple[int, ...]] = {}
    for part in parts:
        for name in (name for name in part.groups if name.casefold() in wanted):
            groups[name] = (*groups.get(name, ()), *part.volumes)
    return groups
