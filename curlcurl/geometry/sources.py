"""The script that Gmsh meshes for a case: the user's own, or one made of the parts alone."""

import logging
import pickle
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..aliases import Array
from ..case import Case
from ..case.groups import folded
from ..case.settings import AXISYMMETRIC, DEFAULT_ACCURACY, OUTLINE
from ..errors import InputError
from ..text import decode_legacy, read_bytes
from ..timing import stage
from . import drawn_parts, dxf
from .far_air import RINGS
from .jobs import started
from .model_script import script_for
from .parts import AIR, Model, Orders
from .rewriting import without_meshing
from .scripts import Script, checked_script, constants_of, files_read_as_they_are, with_constants
from .solids import IGES, OPEN_CASCADE, STEP
from .step_files import read_step
from .step_tree import PlacedBody
from .worker import OF_A_SECTION, ORDERS

log = logging.getLogger(__name__)

_FORMATS = (*STEP, *IGES, ".brep", ".geo", ".dxf")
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
    path = Path(case.geometry or case.mesh or "[parts]")
    if not case.is_drawing:
        return Script(
            path, _with_parameters(path, case), {OF_A_SECTION: b""} if case.is_section else {}
        )
    for name in (name for name, members in case.groups.items() if AIR in map(folded, members)):
        raise InputError(f"the group '{name}' has the air, which is endless: list only parts")
    _refuse_moves_out_of_section(case)
    drawing = _drawing(path, case)
    return script_for(path, _model(path, drawing, case, walls), case, drawing.unit)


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


@dataclass(frozen=True)
class _Drawing:
    """What Gmsh reads of the user's file.

    Attributes:
        unit, tolerance, placed: As in `Orders`.
        has_own_unit: Whether the unit is beyond doubt, or `notes` have any doubt already.
    """

    suffix: str
    data: bytes
    unit: float
    has_own_unit: bool
    tolerance: float = 0
    placed: list[PlacedBody] = field(default_factory=list)
    notes: tuple[str, ...] = ()


def _drawing(path: Path, case: Case) -> _Drawing:
    if case.is_dxf or case.geometry is None:
        flat = dxf.flat_script(path, case) if case.is_dxf else drawn_parts.flat_script(case)
        return _Drawing(
            ".geo", (OPEN_CASCADE + flat.text).encode(), flat.unit, True, notes=flat.notes
        )
    suffix, data = path.suffix.lower(), read_bytes(path, "the geometry file")
    if suffix not in _FORMATS:
        raise InputError(
            f"the geometry file {path} has an unknown format. Export the parts as one of "
            f"{', '.join(_FORMATS)}. If it is a mesh of the parts and their air, give it as mesh"
        )
    drawing = _Drawing(suffix, data, _unit(path, case), suffix in (*STEP, *IGES))
    if suffix == ".geo":
        text = without_meshing(_with_parameters(path, case))
        return replace(drawing, data=f"{text}\n".encode(), placed=_bodies_read_by(text, case.scale))
    if suffix in STEP:
        text = decode_legacy(data)  # OpenCASCADE takes no byte-order mark
        tolerance, placed = read_step(path, text)
        return replace(drawing, data=text.encode(), tolerance=tolerance, placed=placed)
    return drawing


def _model(path: Path, drawing: _Drawing, case: Case, walls: Array | None) -> Model:
    distance = (_WALLS_SHARE * min(case.accuracy or 1, DEFAULT_ACCURACY)) ** (-1 / 3)
    orders = Orders(
        unit=drawing.unit,
        tolerance=drawing.tolerance,
        placed=drawing.placed,
        groups=case.groups,
        moves=dict(case.moves),
        points=_points(case),
        distance=RINGS[case.model].distance if case.is_section else distance,
        walls=walls,
        model=case.model,
        depth=case.depth,
        ends_at_outline=case.walls == OUTLINE,
        allow_departures=case.allow_departures,
        revolve=case.revolve,
        extrude=case.extrude,
    )
    data, files = drawing.data, {ORDERS: pickle.dumps(orders)}
    may_share = case.is_section and path.suffix.lower() != ".geo"
    with started("parts", path, drawing.suffix, data, files, may_share) as job:
        while not job.ends_within(_SECONDS_BETWEEN_REPORTS):
            log.info("Joining the parts of %s (%.0f s)", path.name, job.cpu_seconds())
            if job.cpu_seconds() > _SECONDS_FOR_ANY_FILE + _SECONDS_PER_BYTE * len(data):
                raise InputError(
                    f"OpenCASCADE did not finish joining the parts of {path}. Leave out the parts "
                    "and the details that do not shape the field"
                )
        model: Model = job.result()
    if drawing.has_own_unit:
        return replace(model, notes=(*drawing.notes, *model.notes))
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
