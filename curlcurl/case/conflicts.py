"""Settings that are each in order, but cannot go together."""

from ..errors import InputError
from .settings import AXISYMMETRIC, OUTLINE, PLANAR, Case


def refuse_conflicts(case: Case, needs_source: bool = True) -> None:
    for variant in case.variants:
        refuse_conflicts(variant, needs_source)
    _refuse_conflicts_of_model(case)
    _refuse_conflicts_of_geometry(case)
    _refuse_conflicts_of_parts(case)
    _refuse_conflicts_of_solids(case)
    _refuse_conflicts_of_parameters(case)
    if case.accuracy is not None and not case.has_bars:
        raise InputError("accuracy is judged by the error bars: leave out error_bars = false")
    if case.max_unknowns is not None and case.accuracy is None:
        raise InputError("max_unknowns limits the adapting of the mesh: give accuracy too")
    if case.time and case.time.loss_accuracy and case.accuracy is None:
        raise InputError("time.loss_accuracy is for a mesh that adapts: give accuracy too")
    if (device := case.device) is None:
        if case.forces or case.mirrors is not None:
            key = "forces" if case.forces else "mirrors"
            raise InputError(f"{key} are for a device, in SI units: give materials, and no mu")
        return
    if not case.is_section:
        device.require_senses(is_round=case.revolve)
    device.refuse_conflicts(bool(case.mu), is_driven=bool(case.source) or not needs_source)
    if case.exact and case.time:
        raise InputError("exact is one field, and cannot be compared in a transient")
    if case.exact and device.is_harmonic:
        raise InputError("exact is a real field, and cannot be compared in a harmonic run")


def _refuse_conflicts_of_model(case: Case) -> None:
    if case.depth is not None and case.model != PLANAR:
        raise InputError('depth is the length of a long device: give model = "planar" too')
    if case.walls == OUTLINE and not (case.is_section and case.is_drawing):
        raise InputError(
            'walls = "outline" is for the drawing of a planar or an axisymmetric model. A mesh '
            "always ends at its own boundary"
        )
    if not case.is_section:
        return
    if case.mu:
        raise InputError("a section is a device, in SI units: give materials, and no mu")
    if case.exact or case.slice:
        key = "exact" if case.exact else "slice"
        raise InputError(f"{key} cannot be given for a model that is {case.model}")
    if case.method not in ("auto", "direct"):
        raise InputError(f"a section is factorised: leave out the method '{case.method}'")


def _refuse_conflicts_of_geometry(case: Case) -> None:
    if not case.is_drawing:
        if case.moves:
            raise InputError(
                "moves need the parts alone, as geometry: those of a mesh cannot move. A .geo "
                "file can take a parameter instead, by DefineConstant"
            )
    elif case.mesh:
        key = "geometry" if case.geometry else "[parts]"
        raise InputError(f"give {key}, for the parts alone, or mesh, but not both")
    elif case.mu:
        raise InputError("a geometry is a device, in SI units: give materials, and no mu")
    elif case.is_in_open_space and (case.pec != "all" or case.mirrors):
        raise InputError(
            f"{'mirrors' if case.mirrors else 'pec'} cannot be given for a geometry, which is "
            "in open space. For walls or a symmetric part, draw the air too and give it as mesh"
        )


def _refuse_conflicts_of_parts(case: Case) -> None:
    for name, shape in case.parts.items():
        if shape.point and not case.is_dxf:
            raise InputError(f"parts.{name}.point names a face of a DXF file: give geometry")
        if case.geometry and not shape.point:
            raise InputError(
                f"parts.{name} is a drawing in place of geometry: give one of them. Beside a "
                "DXF file, a part can only have a point, to name a face"
            )
    if case.ignore_layers and not case.is_dxf:
        raise InputError("ignore_layers is for a geometry that is a DXF file")
    if case.drawing_tolerance and not (case.parts or case.is_dxf):
        raise InputError("drawing_tolerance is for [parts], or a geometry that is a DXF file")


def _refuse_conflicts_of_solids(case: Case) -> None:
    key = "revolve" if case.revolve else "extrude" if case.extrude else None
    if key is None:
        if (case.parts or case.is_dxf) and not case.is_section:
            raise InputError(
                f'{case.geometry or "[parts]"} is a flat drawing. Give model = "planar" or '
                '"axisymmetric", or for a run in 3D, revolve = true or extrude = LENGTH'
            )
    elif case.revolve and case.extrude:
        raise InputError("give revolve or extrude, but not both")
    elif not case.is_drawing:
        raise InputError(f"{key} makes solids of a flat drawing, and cannot be used on a mesh")
    elif case.model == (PLANAR if case.revolve else AXISYMMETRIC):
        kind = "round" if case.revolve else "long"
        raise InputError(f"{key} makes a {kind} device, whose model cannot be {case.model}")


def _refuse_conflicts_of_parameters(case: Case) -> None:
    if case.swept_parameter is not None and case.device and case.device.sweeps:
        names = " and ".join([f"parameters.{case.swept_parameter}", *case.device.sweeps])
        raise InputError(f"only one thing can be swept, not {names}")
    if case.swept_parameter is not None and case.time is not None:
        raise InputError(
            f"parameters.{case.swept_parameter} is a list, and a transient cannot be swept: "
            f"run it once for each value, with --parameter {case.swept_parameter}=VALUE"
        )
    if len({variant.regime for variant in case.variants}) > 1:
        raise InputError("a sweep cannot include the frequency 0, which is a run of its own")
    if not (case.geometry or case.mesh).lower().endswith(".geo"):
        for name in sorted(case.idle_parameters):
            raise InputError(f"the parameter '{name}' changes nothing: no formula has it")
