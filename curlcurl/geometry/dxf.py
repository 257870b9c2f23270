"""The flat script of a DXF file."""

import logging
import math
from pathlib import Path

from ..case import Case
from ..case.settings import LARGEST_USUAL_DEVICE
from ..errors import InputError
from .drawn_curves import size_of, where
from .drawn_edges import edges_of
from .drawn_faces import Faces
from .drawn_script import FlatScript, script_of_faces
from .dxf_naming import Naming, layers_of

log = logging.getLogger(__name__)

_TOLERANCE = 2e-5  # of the size: enough for coordinates that were rounded to five digits
# By the value of $INSUNITS. No device is drawn in the others.
_UNITS = {
    1: ("inches", 0.0254),
    2: ("feet", 0.3048),
    4: ("millimetres", 1e-3),
    5: ("centimetres", 1e-2),
    6: ("metres", 1.0),
    7: ("kilometres", 1e3),
    8: ("microinches", 2.54e-8),
    9: ("mils", 2.54e-5),
    10: ("yards", 0.9144),
    12: ("nanometres", 1e-9),
    13: ("micrometres", 1e-6),
    14: ("decimetres", 0.1),
}
_INCHES, _MILLIMETRES = 1, 4
# Inches and metres are what templates state, whatever is then drawn in them.
_LARGEST_IN_INCHES, _SMALLEST_USUAL_DEVICE = 0.5, 1e-3  # metres


def flat_script(path: Path, case: Case) -> FlatScript:
    """Raises InputError if the parts cannot be told from the drawing."""
    try:
        return _flat_script(path, case)
    except InputError as error:
        raise InputError(f"cannot use the drawing {path}: {error}") from None


def _flat_script(path: Path, case: Case) -> FlatScript:
    from .dxf_entities import Contents  # ezdxf is slow to import

    contents = Contents(path, case.ignore_layers)
    left_out = "; ".join(f"{count} {reason}" for reason, count in contents.left_out.items())
    if not contents.curves:
        raise InputError("it has no lines to read" + f". Left out: {left_out}" * bool(left_out))
    if left_out:
        log.info("Left out of %s: %s", path.name, left_out)
    size = size_of(contents.curves)
    tolerance = case.drawing_tolerance or _TOLERANCE * size
    edges, repairs = edges_of(contents.curves, tolerance)
    faces = Faces(edges, tolerance)
    naming = Naming(faces, layers_of(contents.curves), case)
    across = size_of(curve for face in naming.names for curve in faces.curves(face))
    unit, doubts = _unit(contents.unit_code, contents.is_metric, across, case)
    notes = [*doubts, *contents.notes, *repairs.notes(size, tolerance), *naming.notes]
    if repairs.repeats:
        point = where(repairs.repeats[0])
        notes.append(f"lines that are drawn twice on one layer, as at {point}, were taken once")
    return script_of_faces(faces, naming.names, unit, notes)


def _unit(code: int, is_metric: bool, across: float, case: Case) -> tuple[float, tuple[str, ...]]:
    """The metres in one of the drawing's lengths, and any doubt. A scale overrides the file."""
    scale = float(case.scale)
    if code not in _UNITS:
        return scale, case.doubts_about_scale(across * scale)
    name, unit = _UNITS[code]
    if case.has_stated_scale:
        overridden = f"the drawing states {name}, but scale takes each length as {scale:g} m"
        return scale, () if math.isclose(scale, unit) else (overridden,)
    size = across * unit
    is_template = code == _INCHES and (is_metric or size > _LARGEST_IN_INCHES)
    if _SMALLEST_USUAL_DEVICE <= size <= LARGEST_USUAL_DEVICE and not is_template:
        return unit, ()
    other, factor = ("metres", "1") if code == _MILLIMETRES else ("millimetres", "1e-3")
    return unit, (
        f"the drawing states {name}, which makes the parts {size:.3g} m across. If they were drawn "
        f"in {other}, give scale = {factor}. If that size is right, scale = {unit:g} says so",
    )
