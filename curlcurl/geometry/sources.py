"""The script that Gmsh meshes for a case: the user's own, or one made of the parts alone."""

import logging
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..aliases import Array
from ..case import Case
from ..case.groups import folded
from ..case.settings import AXISYMMETRIC, DEFAULT_ACCURACY, OUTLINE
from ..errors import InputError
from ..text import decode_legacy, read_bytes
from ..timing import stage
from .far_air import RINGS
from .jobs import started
from .model_script import script_for
from .parts import AIR, Model, Orders
from .rewriting import without_meshing
from .scripts import Script, checked_script, constants_of, files_read_as_they_are, with_constants
from .solids import IGES, STEP
from .step_files import read_step
from .step_tree import PlacedBody
from .worker import ORDERS

log = logging.getLogger(__name__)

_FORMATS = (*STEP, *IGES, ".brep", ".geo")
_MILLIMETRE = 1e-3  # what OpenCASCADE converts a file's own unit to
# The wall changes a result by about the cube of its nearness. That is kept to this share of the
# accuracy, so that it takes up little of the bars.
_WALLS_SHARE = 0.01
# Beyond these, OpenCASCADE is taken to be stuck.
_SECONDS_FOR_ANY_FILE, _SECONDS_PER_BYTE, _SECONDS_BETWEEN_REPORTS = 60, 1e-4, 5
_ROUNDING = 1e-12  # of a direction, and in metres


@stage("mesh")
def script_of(case: Case, walls: Array | None = None) -> Script | None:
    """None if the case has a mesh already. The air keeps these `walls` if they are far enough."""
    if not case.is_script:
        return None
    path = Path(case.geometry or case.mesh)
    if case.geometry is None:
        return Script(path, _with_parameters(path, case))
    for name in (name for name, members in case.groups.items() if AIR in map(folded, members)):
        raise InputError(f"the group '{name}' has the air, which is endless: list only parts")
    _refuse_moves_out_of_section(case)
    return script_for(path, _model(path, case, walls), case, _unit(path, case))


def parameters_in_script(case: Case) -> set[str]:
    """Those that reach a .geo file."""
    path = Path(case.geometry or case.mesh)
    if path.suffix.lower() != ".geo":
        return set()
    return constants_of(checked_script(path.resolve())) & case.parameters.keys()


def _refuse_moves_out_of_section(case: Case) -> None:
    for name, move in case.moves.items() if case.is_section else ():
        is_round = case.model == AXISYMMETRIC
        stray = move.offset[:2] if is_round else move.offset[2:]
        if max(*abs(move.rotation[:, 2] - [0, 0, 1]), *abs(stray)) > _ROUNDING:
            allowed = "shift along z, and turn about the z axis"
            if not is_round:
                allowed = "shift along x and y, and turn about an axis along z"
            raise InputError(
                f"moves.{name} cannot be made in a model that is {case.model}, whose parts can "
                f'only {allowed}. For other moves, give model = "3d"'
            )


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
    if path.suffix.lower() not in (*STEP, *IGES):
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
    tolerance, placed = 0.0, list[PlacedBody]()
    if suffix == ".geo":
        text = without_meshing(_with_parameters(path, case))
        data = f"{text}\n".encode()
        placed = _bodies_read_by(text, case.scale)
    if suffix in STEP:
        text = decode_legacy(data)  # OpenCASCADE takes no byte-order mark
        data, (tolerance, placed) = text.encode(), read_step(path, text)
    distance = (_WALLS_SHARE * min(case.accuracy or 1, DEFAULT_ACCURACY)) ** (-1 / 3)
    orders = Orders(
        unit=_unit(path, case),
        tolerance=tolerance,
        placed=placed,
        groups=case.groups,
        moves=dict(case.moves),
        points=_points(case),
        distance=RINGS[case.model].distance if case.is_section else distance,
        walls=walls,
        model=case.model,
        depth=case.depth,
        ends_at_outline=case.walls == OUTLINE,
        allow_departures=case.allow_departures,
    )
    with started("parts", path, suffix, data, {ORDERS: pickle.dumps(orders)}) as job:
        while not job.ends_within(_SECONDS_BETWEEN_REPORTS):
            log.info("Joining the parts of %s (%.0f s)", path.name, job.cpu_seconds())
            if job.cpu_seconds() > _SECONDS_FOR_ANY_FILE + _SECONDS_PER_BYTE * len(data):
                raise InputError(
                    f"OpenCASCADE did not finish joining the parts of {path}. Leave out the parts "
                    "and the details that do not shape the field"
                )
        model: Model = job.result()
    if suffix in (*STEP, *IGES):
        return model
    corners = np.concatenate([part.unmoved_box for part in model.parts])
    doubts = case.doubts_about_scale(np.ptp(corners, axis=0).max())
    return replace(model, notes=(*doubts, *model.notes))


def _bodies_read_by(script: str, scale: float) -> list[PlacedBody]:
    """Those of its STEP files. The script has them in millimetres, which `scale` multiplies."""
    bodies = []
    for path in files_read_as_they_are(script):
        if path.suffix.lower() in STEP:
            bodies += read_step(path, decode_legacy(read_bytes(path, "the geometry file")))[1]
    return [replace(body, corners=body.corners * scale / _MILLIMETRE) for body in bodies]


def _points(case: Case) -> Array:
    """All at which results are read. One of the wrong length is refused later, by name."""
    points = [*case.probes, *(end for line in case.lines.values() for end in (line.from_, line.to))]
    for section in case.fluxes.values():
        if all(len(each) == 3 for each in (section.corner, *section.sides)):
            points += list(
                section.corner + np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) @ section.sides
            )
    return np.array([point for point in points if len(point) == 3]).reshape(-1, 3)
