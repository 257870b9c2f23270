"""ParaView's view of a results folder. `curlcurl view` has ParaView's own Python run it, as in:

    pvbatch view.py [DIR [PICTURE.png [DEGREES]]]   saves a picture, by default in DIR
    pvbatch view.py DIR FILM.ogv                    saves a film
    CURLCURL_RESULTS=DIR paraview --script=view.py  builds the view to explore

DIR is results/paper unless given. A transient or a sweep is shown at its last step. In a harmonic
run the time is the phase in degrees, and Play runs through one period.
"""

import json
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy

from paraview import servermanager, simple

PANEL = 400
# The field, the component shown, and the caption.
Panel = tuple[str, str, str]

_PAPER_COLUMNS = {
    "source": "source f",
    "exact": "exact",
    "minres": "plain MINRES",
    "refined": "MN refinement",
}
PAPER: list[list[Panel]] = [
    [(name, part, f"{title}: {part.lower()}") for name, title in _PAPER_COLUMNS.items()]
    for part in ("Magnitude", "X", "Y")
]
# For results whose summary does not say what to show.
_PLAIN = ["source", "discarded_source", "u", "B", "H", "mu"]
_UNITS = {"B": "T", "H": "A/m", "mu": "H/m", "loss_density": "W/m^3"}
_DEVICE_KEYS = ("geometry", "parts", "materials", "coils", "applied_field", "frequency")
_FRAMES = 24
_FLUX_LINES, _SAMPLES = 28, 120  # the lines, and the samples along a side that they are chosen from
_CONTOURS = 20  # across the picture of a section, so half as many in half of a round device
_MOST_STEPS_READ = 8  # to choose their levels
_REVOLVED = 270  # degrees, which leaves a quarter cut away
_ACROSS = ("J", "J(t)", "source", "discarded_source")  # a section's plane
_GREY, _WHITE, _ORANGE = [0.6, 0.6, 0.6], [1.0, 1.0, 1.0], [0.85, 0.3, 0.1]
# Before a filter's script, ParaView puts its own max, min and the like among this file's globals.
_RESTORE_BUILTINS = """
import builtins
for name in set(globals()) & set(dir(builtins)):
    if not name.startswith("_"):
        del globals()[name]
"""
_PERIOD = f"""{_RESTORE_BUILTINS}
times, executive = [360 * k / {_FRAMES} for k in range({_FRAMES})], self.GetExecutive()
information = executive.GetOutputInformation(0)
information.Set(executive.TIME_STEPS(), times, len(times))
information.Set(executive.TIME_RANGE(), [0, times[-1]], 2)
"""
_NO_TIMES = f"""{_RESTORE_BUILTINS}
executive = self.GetExecutive()
for key in (executive.TIME_STEPS(), executive.TIME_RANGE()):
    executive.GetOutputInformation(0).Remove(key)
"""
_AT_THE_STEP = f"""{_RESTORE_BUILTINS}
executive = self.GetExecutive()
executive.GetInputInformation(0, 0).Set(executive.UPDATE_TIME_STEP(), {{step}})
"""
_AT_THE_PHASE = f"""{_RESTORE_BUILTINS}
import math
executive, data = self.GetExecutive(), inputs[0].PointData
information, now = executive.GetOutputInformation(0), executive.UPDATE_TIME_STEP()
phase = math.radians(information.Get(now)) if information.Has(now) else 0
for name in {{"B", "J", "flux_function"}} & set(data.keys()):
    values = data[name] * math.cos(phase) - data[name + "_imag"] * math.sin(phase)
    output.PointData.append(values, name + "(t)")
"""


class Results:
    """The fields at their last step, or in a harmonic run at the phase `degrees`."""

    def __init__(self, folder: Path, degrees: float) -> None:
        if not (folder / "fields.pvd").exists():
            raise FileNotFoundError(f"there is no fields.pvd in {folder}: run curlcurl first")
        self.summary = summary = json.loads((folder / "summary.json").read_text())
        self.source = simple.PVDReader(
            registrationName="fields", FileName=str(folder / "fields.pvd")
        )
        times = self.source.TimestepValues
        self.times = list(times) if hasattr(times, "__len__") else [times]
        self.time = self.times[-1]
        self.source.UpdatePipeline(self.time)
        self.is_harmonic = "B_imag" in self.source.PointData.keys()  # noqa: SIM118
        self.B = "B(t)" if self.is_harmonic else "B"
        if self.is_harmonic:
            simple.GetTimeKeeper().SuppressedTimeSources = [self.source]
            self.source = _timeless(self.source, self.time)
            self.times, self.time = [degrees], degrees
            self.source.UpdatePipeline(self.time)
        self._view = summary.get("view", {})
        self.centre, self.size = _box(self.source)
        self.is_round = summary.get("model") == "axisymmetric"
        self.is_section = self.is_round or summary.get("model") == "planar"
        self.is_solid = self.size[2] > 0 and not self.is_section
        if "box" in self._view:
            self.centre, self.size = _spans(
                zip(*([*c, 0][:3] for c in self._view["box"]), strict=True)
            )

    def moving(self, source: Any) -> Any:
        """With B(t) and J(t). This comes after the cutting, which each frame would else repeat."""
        if not self.is_harmonic:
            return source
        period = simple.ProgrammableFilter(registrationName="period", Input=source, CopyArrays=1)
        period.Script, period.RequestInformationScript = _AT_THE_PHASE, _PERIOD
        period.UpdatePipeline(self.time)
        return period

    def panels(self) -> list[Panel]:
        names = list(self._view.get("panels", _PLAIN))
        if self.is_harmonic:
            names = ["B(t)", *(["J(t)", "loss_density"] if "loss_density" in names else [])]
        across = "XYZ"[self.plane()[0]] if self.is_section else ""
        return [
            (name, across, f"{self.caption(name)} along {across.lower()}")
            if across and name in _ACROSS
            else (name, "Magnitude", self.caption(name))
            for name in names
        ]

    def top(self, source: Any, name: str, component: int = -1) -> float:
        """Of a colour scale: that of fields.png if it has one, and over the period."""
        names = [name] if not name.endswith("(t)") else [name[0], f"{name[0]}_imag"]
        drawn = max(self._view.get("panels", {}).get(each) or 0 for each in names)
        ends = (end for each in names for end in source.PointData[each].GetRange(component))
        return drawn or max(map(abs, ends)) or 1.0

    def cut(self, source: Any) -> Any:
        normal, level = self.plane()
        inwards = 1 if level <= self.centre[normal] else -1
        level += inwards * 1e-4 * self.size[normal]  # off any plane of mesh faces
        plane = simple.Slice(registrationName="slice", Input=source)
        plane.SliceType.Origin = [level * (axis == normal) for axis in range(3)]
        plane.SliceType.Normal = [float(axis == normal) for axis in range(3)]
        return plane

    def only_B(self, cells: Any) -> Any:
        names = ["B", "B_imag"] if self.is_harmonic else ["B"]
        return simple.PassArrays(Input=cells, PointDataArrays=names)

    def joined(self, cells: Any) -> Any:
        """With no inner faces, which would show through a translucent part or in an outline."""
        # Tetrahedralize would leave cracks in cells of higher order. Tessellate takes few fields.
        few = self.only_B(cells)
        linear = simple.Tessellate(Input=few, MaximumNumberofSubdivisions=0, MergePoints=0)
        joined = simple.CleantoGrid(Input=linear, ToleranceIsAbsolute=1)
        joined.AbsoluteTolerance = 1e-6 * max(self.size)
        return joined

    def caption(self, name: str) -> str:
        is_device = any(self.summary["settings"].get(key) is not None for key in _DEVICE_KEYS)
        unit = f" ({_UNITS.get(name.removesuffix('(t)'), 'A/m^2')})" if is_device else ""
        return name.replace("_", " ") + unit

    def has_parts(self) -> bool:
        """Whether there is a 3D device with air round it."""
        return (
            self.is_solid
            and "box" in self._view
            and self.source.PointData["solid"].GetRange() == (0, 1)
        )

    def plane(self) -> tuple[int, float]:
        """By default through the middle, across the axis along which B is weakest."""
        if "normal" in self._view:
            return self._view["normal"], self._view["level"]
        B = self.source.PointData["B"]
        normal = min(range(3), key=lambda axis: max(map(abs, B.GetRange(axis))))
        return normal, self.centre[normal] + 1e-3 * self.size[normal]

    def framed(self, source: Any) -> Any:
        size = [each or 1.0 for each in self.size]
        box = simple.Clip(Input=source, ClipType="Box", Invert=1, Exact=1)
        box.ClipType.Position = [c - s / 2 for c, s in zip(self.centre, size, strict=True)]
        box.ClipType.Length = size
        box.UpdatePipeline(self.time)
        return box


class Section:
    """The pipeline of a planar or an axisymmetric model. Its files have half of a round device."""

    def __init__(self, results: Results) -> None:
        self._results, self.normal = results, results.plane()[0]
        cells = simple.ExtractSurface(Input=results.source, NonlinearSubdivisionLevel=2)
        # Clip merges points that coincide, which would smear the jumps between materials.
        framed = results.framed(simple.Shrink(Input=cells, ShrinkFactor=0.99999))
        has_parts = results.source.PointData["solid"].GetRange()[1] > 0.5
        self._parts = _where(cells, "solid", has_parts - 0.5, 1.5, results.time)
        self._edges, self._lines = self._outlines(), self._flux_lines(framed)
        self.surface, self.edges, self.lines = map(self._whole, (framed, self._edges, self._lines))

    def show_revolved(self, view: Any) -> None:
        """The parts, with the section and its flux lines on both faces of the cut-away."""
        results, name = self._results, self._results.B
        skin = simple.RotationalExtrusion(Input=self._edges, Angle=_REVOLVED, Resolution=54)
        skin.Capping = 0
        for vector in ("B", "B_imag") if results.is_harmonic else ("B",):
            skin = simple.Calculator(Input=skin, ResultArrayName=vector)
            outwards = "(coordsX*iHat + coordsY*jHat) / sqrt(coordsX^2 + coordsY^2)"
            skin.Function = f"{vector}_X * {outwards} + {vector}_Z * kHat"
        colours = _colours(results, self._parts, name, "Magnitude", None)
        for piece in (skin, _with_turned(self._parts, _REVOLVED)):
            display = simple.Show(results.moving(results.only_B(piece)), view)
            display.ColorArrayName, display.LookupTable = ["POINTS", name], colours
            display.Ambient, display.Diffuse, display.Specular = 0.5, 0.6, 0.4 * (piece is skin)
            _colour_bar(view, display, colours)
        _plain_lines(view, _with_turned(self._edges, _REVOLVED), _GREY)
        _plain_lines(view, _with_turned(self._lines, _REVOLVED), _ORANGE)
        _look(view, results.centre, np.linalg.norm(results.size) * np.array([0.75, -1.25, 0.55]), 2)

    def _whole(self, half: Any) -> Any:
        whole = _with_turned(half, 180) if self._results.is_round else half
        whole.UpdatePipeline(self._results.time)
        return whole

    def _outlines(self) -> Any:
        """Each region is lifted to a plane of its own, so that it is joined to no other."""
        tolerance, normal = 1e-6 * max(self._results.size), np.eye(3)[self.normal]
        few = simple.PassArrays(Input=self._parts, PointDataArrays=["region", "B", "B_imag"])
        lifted = simple.WarpByScalar(Input=few, Scalars=["POINTS", "region"], UseNormal=1)
        lifted.Normal, lifted.ScaleFactor = normal.tolist(), 10 * tolerance
        joined = simple.CleantoGrid(Input=lifted, ToleranceIsAbsolute=1)
        joined.AbsoluteTolerance = tolerance
        edges = simple.FeatureEdges(Input=simple.ExtractSurface(Input=joined), FeatureEdges=0)
        edges = simple.WarpByScalar(Input=edges, Scalars=["POINTS", "region"], UseNormal=1)
        edges.Normal, edges.ScaleFactor = normal.tolist(), -10 * tolerance
        if not self._results.is_round:
            return edges
        off_the_axis = simple.Clip(Input=edges, Invert=0)
        off_the_axis.ClipType.Origin, off_the_axis.ClipType.Normal = [tolerance, 0, 0], [1, 0, 0]
        return simple.ExtractSurface(Input=off_the_axis)

    def _flux_lines(self, framed: Any) -> Any:
        """With the same flux between them, at every step of a film."""
        results, ranges = self._results, []
        names = ["flux_function", "flux_function_imag"][: 1 + results.is_harmonic]
        stride = -(-len(results.times) // _MOST_STEPS_READ)
        for time in results.times[::-stride][::-1]:
            framed.UpdatePipeline(time)
            ranges += [framed.PointData[name].GetRange() for name in names]
        step = np.ptp(ranges, axis=1).max() * (1 + results.is_round) / _CONTOURS or 1.0
        low, high = np.min(ranges) / step, np.max(ranges) / step
        if results.is_harmonic:
            high = np.linalg.norm(np.abs(ranges).max(axis=1)) / step
            low = -high
        few = results.moving(simple.PassArrays(Input=framed, PointDataArrays=names))
        lines = simple.Contour(registrationName="flux lines", Input=few)
        lines.ContourBy = ["POINTS", names[0] + "(t)" * results.is_harmonic]
        lines.Isosurfaces = (step * (np.arange(np.floor(low) - 2, high + 2) + 0.5)).tolist()
        return lines


def _with_turned(source: Any, degrees: float) -> Any:
    """And a copy that is turned about z, with its vectors."""
    turned = simple.Transform(Input=source, TransformAllInputVectors=1)
    turned.Transform.Rotate = [0, 0, degrees]
    return simple.AppendDatasets(Input=[source, turned])


def build(folder: Path, degrees: float = 0) -> Any:
    results = Results(folder, degrees)
    scene, time = simple.GetAnimationScene(), results.time
    section = Section(results) if results.is_section else None
    surface, normal = (section.surface, section.normal) if section else _surface(results)
    seeds = results.moving(_arrow_seeds(surface if section else results.source, surface, normal))
    surface = results.moving(surface)
    scene.UpdateAnimationUsingDataTimeSteps()

    layout, cell, width = simple.CreateLayout("curlcurl"), 0, 0
    panels = [] if results.summary["command"] == "paper" else results.panels()
    rows = [panels[:3], panels[3:]] if len(panels) > 4 else [panels[:2], panels[2:]]
    rows = [row for row in rows if row] or PAPER
    outline = section and section.edges

    def new_view(place: int, caption: str) -> Any:
        view = simple.CreateView("RenderView")
        simple.AssignViewToLayout(view, layout, place)
        view.ViewTime = time
        view.UseColorPaletteForBackground, view.Background = 0, [1, 1, 1]
        _caption(view, caption if results.summary["converged"] else f"{caption} (NOT CONVERGED)")
        return view

    def show_flat(view: Any, name: str, part: str) -> None:
        _show(view, results, surface, name, part)
        if outline is not None:
            _plain_lines(view, outline, _GREY)
        if section and name == results.B:
            _plain_lines(view, section.lines, _WHITE, 1.0)
        elif part == "Magnitude" and surface.PointData[name].GetNumberOfComponents() == 3:
            _arrows(view, results, seeds, name)
        _face(view, surface, normal)

    if section or results.has_parts():
        name, width, first = results.B, 2 * PANEL, layout.SplitHorizontal(0, 2 / 3.25)
        view, cell = new_view(first, f"{results.caption(name)}, with flux lines"), first + 1
        rows = [[panel] for panel in panels if panel[0] in (name, "J(t)", "J", "H")]
        if not section:
            parts = _where(results.source, "solid", 0.5, 1.5, time)
            outline = simple.FeatureEdges(Input=results.cut(results.joined(parts)), FeatureEdges=0)
            _device(view, results, parts, name)
        elif results.is_round:
            section.show_revolved(view)
        else:
            show_flat(view, name, "Magnitude")
            rows = [[panel] for panel in panels if panel[0] not in (name, "mu")][:2] or rows
    for row, row_cell in zip(rows, _split(layout.SplitVertical, cell, len(rows)), strict=True):
        cells = _split(layout.SplitHorizontal, row_cell, len(row))
        for (name, part, caption), place in zip(row, cells, strict=True):
            show_flat(new_view(place, caption), name, part)
    scene.AnimationTime = time
    layout.SetSize(width + int(1.25 * PANEL) * len(rows[0]), max(width, PANEL * len(rows)))
    return layout


def _timeless(source: Any, step: float) -> Any:
    """One step of it. After ForceTime, the filters that follow would still run for each frame."""
    kept = simple.ProgrammableFilter(registrationName="last step", Input=source, CopyArrays=1)
    kept.Script, kept.RequestInformationScript = _RESTORE_BUILTINS, _NO_TIMES
    kept.RequestUpdateExtentScript = _AT_THE_STEP.format(step=step)
    return kept


def _split(splitter: Any, cell: int, count: int) -> list[int]:
    cells = []
    for left in range(count, 1, -1):
        first = splitter(cell, 1 / left)
        cells.append(first)
        cell = first + 1
    return [*cells, cell]


def _box(source: Any) -> tuple[list[float], list[float]]:
    bounds = source.GetDataInformation().GetBounds()
    return _spans(zip(bounds[::2], bounds[1::2], strict=True))


def _spans(limits: Any) -> tuple[list[float], list[float]]:
    """The centre and the size."""
    pairs = list(limits)
    return [(low + high) / 2 for low, high in pairs], [high - low for low, high in pairs]


def _surface(results: Results) -> tuple[Any, int]:
    """What the flat panels show, and the axis across it."""
    source, normal = results.source, 2
    is_whole = all(a <= b * (1 + 1e-9) for a, b in zip(_box(source)[1], results.size, strict=True))
    if results.is_solid or not is_whole:
        # Slice and Clip merge points that coincide, which would smear the jumps between materials.
        source = simple.Shrink(Input=simple.Tetrahedralize(Input=source), ShrinkFactor=0.99999)
    if results.is_solid:
        source, normal = results.cut(source), results.plane()[0]
    source.UpdatePipeline(results.time)
    return source if is_whole else results.framed(source), normal


def _device(view: Any, results: Results, parts: Any, name: str) -> None:
    """The solid parts in 3D, with the coils translucent."""
    time, (normal, _) = results.time, results.plane()
    marked = simple.Calculator(Input=parts, ResultArrayName="driven")
    imaginary = " + mag(source_imag)" * ("source_imag" in parts.PointData.keys())  # noqa: SIM118
    marked.Function = f"(mag(source){imaginary}) > 0"
    colours = _colours(results, parts, name, "Magnitude", None)
    for driven, opacity in ((0, 1.0), (1, 0.45)):
        chosen = _where(marked, "driven", driven - 0.5, driven + 0.5, time)
        if chosen.GetDataInformation().GetNumberOfCells():
            display = simple.Show(results.moving(results.joined(chosen)), view)
            display.ColorArrayName, display.LookupTable = ["POINTS", name], colours
            display.Opacity, display.Ambient, display.Diffuse = opacity, 0.35, 0.65
            _colour_bar(view, display, colours)

    seeds = _flux_seeds(results, parts)
    cells = results.moving(simple.Tetrahedralize(Input=results.only_B(results.source)))
    lines = simple.StreamTracerWithCustomSource(
        registrationName="flux lines", Input=cells, SeedSource=seeds
    )
    lines.Vectors, lines.InterpolatorType = ["POINTS", name], "Interpolator with Cell Locator"
    lines.MaximumStreamlineLength, lines.ComputeVorticity = 0.7 * max(results.size), 0
    _plain_lines(view, results.framed(lines), _ORANGE)

    # From the low side of each axis, which is where a symmetric part has its cuts.
    side, up = (axis for axis in range(3) if axis != normal)
    shares = np.zeros(3)
    shares[[normal, side, up]] = -1.0 if normal != 2 else 1.0, -0.55, 0.5
    _look(view, results.centre, 1.65 * np.linalg.norm(results.size) * shares, up)


def _look(view: Any, centre: list[float], offset: Any, up: int) -> None:
    simple.Render(view)  # the first render resets the camera
    view.CameraFocalPoint, view.CameraPosition = centre, (centre + offset).tolist()
    view.CameraViewUp, view.OrientationAxesLabelColor = np.eye(3)[up].tolist(), [0, 0, 0]


def _flux_seeds(results: Results, parts: Any) -> Any:
    """Points that each stand for the same flux, in the plane across the parts that most crosses.

    They leave out the coils, where a line winds round and round without going anywhere.
    """
    centre, size = _box(parts)
    best = np.zeros(1), np.array([centre])
    for normal, share in ((axis, share) for axis in range(3) for share in (0.02, -0.25, 0.25)):
        middle = [c + share * size[normal] * (axis == normal) for axis, c in enumerate(centre)]
        fluxes, points = _flux_through(results, middle, normal)
        best = max(best, (fluxes.clip(0), points), ((-fluxes).clip(0), points), key=_total)
    fluxes, points = best
    # The golden ratio spreads the choices evenly, and in no step with the grid's rows.
    shares = (np.arange(_FLUX_LINES) * (5**0.5 - 1) / 2 + 0.5 / _FLUX_LINES) % 1
    chosen = np.searchsorted(np.cumsum(fluxes), shares * fluxes.sum())
    return simple.PolyPointSource(Points=points[chosen].ravel().tolist())


def _total(plane: tuple[Any, Any]) -> float:
    return float(plane[0].sum())


def _flux_through(results: Results, middle: list[float], normal: int) -> tuple[Any, Any]:
    """At the points of a grid in a plane: the flux that each stands for, and its place."""
    grid = _grid(middle, results.size, normal, _SAMPLES)
    sampled = simple.ResampleWithDataset(SourceDataArrays=results.source, DestinationMesh=grid)
    sampled.UpdatePipeline(results.time)
    data = servermanager.Fetch(sampled)
    simple.Delete(sampled)
    simple.Delete(grid)

    def field(name: str) -> Any:
        array = data.GetPointData().GetArray(name)
        return np.zeros((data.GetNumberOfPoints(), 3)) if array is None else vtk_to_numpy(array)

    phase = np.radians(results.time) * results.is_harmonic
    B = np.cos(phase) * field("B") - np.sin(phase) * field("B_imag")
    currents = np.linalg.norm(field("source"), axis=1) + np.linalg.norm(
        field("source_imag"), axis=1
    )
    is_free = (currents == 0) | (field("solid") < 0.5) | (currents > 0).all()
    area = np.prod(results.size) / results.size[normal]
    return np.nan_to_num(area * B[:, normal]) * is_free, vtk_to_numpy(data.GetPoints().GetData())


def _plain_lines(view: Any, lines: Any, colour: list[float], width: float = 1.3) -> None:
    display = simple.Show(lines, view)
    display.ColorArrayName, display.LineWidth = ["POINTS", ""], width
    display.AmbientColor = display.DiffuseColor = colour
    display.Ambient, display.Diffuse = 1.0, 0.0


def _where(source: Any, name: str, low: float, high: float, time: float) -> Any:
    cells = simple.Threshold(Input=source, Scalars=["POINTS", name])
    cells.LowerThreshold, cells.UpperThreshold = low, high
    cells.UpdatePipeline(time)
    return cells


def _arrow_seeds(reader: Any, surface: Any, normal: int) -> Any:
    """The fields on a regular grid, so that arrows do not crowd where the mesh is fine."""
    grid = _grid(*_box(surface), normal, 15)
    return simple.ResampleWithDataset(SourceDataArrays=reader, DestinationMesh=grid)


def _grid(centre: list[float], size: list[float], normal: int, steps: int) -> Any:
    first, second = (axis for axis in range(3) if axis != normal)

    def corner(along_first: float, along_second: float) -> list[float]:
        point = list(centre)
        point[first] += 0.47 * along_first * size[first]
        point[second] += 0.47 * along_second * size[second]
        return point

    grid = simple.Plane(Origin=corner(-1, -1), Point1=corner(1, -1), Point2=corner(-1, 1))
    grid.XResolution = grid.YResolution = steps
    return grid


def _show(view: Any, results: Results, surface: Any, name: str, part: str) -> None:
    display = simple.Show(surface, view)
    simple.ColorBy(display, ("POINTS", name), separate=True)
    display.Ambient, display.Diffuse = 1.0, 0.0
    if "NonlinearSubdivisionLevel" in display.ListProperties():
        # Curved cells are drawn round where they are large enough to see.
        few = surface.GetDataInformation().GetNumberOfCells() < 20_000
        display.NonlinearSubdivisionLevel = 3 if few else 1
    _colour_bar(view, display, _colours(results, surface, name, part, display))


def _colours(results: Results, source: Any, name: str, part: str, display: Any) -> Any:
    """A scale of the display's own, or with none the one that displays share."""
    colours = simple.GetColorTransferFunction(name, display, separate=display is not None)
    is_vector = source.PointData[name.removesuffix("(t)")].GetNumberOfComponents() == 3
    component = "XYZ".find(part) if is_vector else 0
    if is_vector and component >= 0:
        colours.VectorMode, colours.VectorComponent = "Component", component
    largest = results.top(source, name, component)
    signed = component >= 0 and name not in ("mu", "loss_density")
    colours.ApplyPreset("Cool to Warm" if signed else "Viridis (matplotlib)", True)
    colours.RescaleTransferFunction(-largest if signed else 0.0, largest)
    colours.AutomaticRescaleRangeMode = "Never"
    return colours


def _colour_bar(view: Any, display: Any, colours: Any) -> None:
    bar = simple.GetScalarBar(colours, view)
    bar.Title = bar.ComponentTitle = ""
    bar.LabelColor, bar.LabelFontSize, bar.RangeLabelFormat = [0, 0, 0], 12, "%.2g"
    bar.WindowLocation, bar.Position, bar.ScalarBarLength = "Any Location", [0.84, 0.1], 0.75
    display.SetScalarBarVisibility(view, True)


def _arrows(view: Any, results: Results, seeds: Any, name: str) -> None:
    seeds.UpdatePipeline(results.time)
    arrows = simple.Glyph(registrationName=f"{name} arrows", Input=seeds, GlyphType="Arrow")
    arrows.OrientationArray = arrows.ScaleArray = ["POINTS", name]
    arrows.GlyphMode = "All Points"
    arrows.GlyphType.ShaftRadius, arrows.GlyphType.TipRadius = 0.05, 0.17
    arrows.ScaleFactor = max(_box(seeds)[1]) / 16 / results.top(seeds, name)
    display = simple.Show(arrows, view)
    display.ColorArrayName = ["POINTS", ""]
    display.Ambient, display.Diffuse = 1.0, 0.0


def _caption(view: Any, text: str) -> None:
    display = simple.Show(simple.Text(Text=text), view)
    display.Color, display.FontSize, display.WindowLocation = [0, 0, 0], 15, "Upper Center"


def _face(view: Any, surface: Any, normal: int) -> None:
    centre, size = _box(surface)
    right, up = (axis for axis in range(3) if axis != normal)
    centre[right] += 0.11 * max(size)  # room for the colour bar
    centre[up] += 0.03 * max(size)
    eye = list(centre)
    eye[normal] += 3 * max(size) * (-1 if normal == 1 else 1)
    view.OrientationAxesVisibility = 0
    simple.Render(view)  # the first render resets the camera
    view.CameraParallelProjection, view.CameraParallelScale = 1, 0.58 * max(size)
    view.CameraFocalPoint, view.CameraPosition = centre, eye
    view.CameraViewUp = [float(axis == up) for axis in range(3)]


def main() -> None:
    module = servermanager.vtkProcessModule
    batch = module.GetProcessType() == module.PROCESS_BATCH
    arguments = sys.argv[1:] if batch else []
    folder = Path(
        arguments[0] if arguments else os.environ.get("CURLCURL_RESULTS", "results/paper")
    )
    layout = build(folder, float(arguments[2]) if len(arguments) > 2 else 0)
    if not batch:
        simple.RenderAllViews()
        return
    # Only a name that the user gives is overwritten.
    names = (folder / f"paraview{f'-{n}' if n > 1 else ''}.png" for n in range(1, 10**6))
    picture = arguments[1] if len(arguments) > 1 else next(p for p in names if not p.exists())
    if str(picture).endswith((".ogv", ".avi")):
        frames = len(simple.GetTimeKeeper().TimestepValues or [0])
        simple.SaveAnimation(str(picture), layout, FrameRate=max(min(frames, _FRAMES) // 2, 1))
    else:
        simple.SaveScreenshot(str(picture), layout)
    print(f"Saved {picture}")


main()
