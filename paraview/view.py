"""ParaView's view of a results folder, from `curlcurl paper` or `curlcurl solve`.

    pvbatch paraview/view.py [DIR [PICTURE.png]]          saves a picture, by default in DIR
    CURLCURL_RESULTS=DIR paraview --script=paraview/view.py      builds the view to explore

DIR is results/paper unless given. A time series is shown at its last step.
"""

import json
import os
import sys
from pathlib import Path
from typing import Any

from paraview import simple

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
SOLVE: list[list[Panel]] = [
    [(name, "Magnitude", name.replace("_", " ")) for name in row]
    for row in (("source", "discarded_source", "u"), ("B", "H", "mu"))
]


def build(folder: Path) -> Any:
    if not (folder / "fields.pvd").exists():
        raise FileNotFoundError(f"there is no fields.pvd in {folder}: run curlcurl first")
    summary = json.loads((folder / "summary.json").read_text())
    reader = simple.PVDReader(registrationName="fields", FileName=str(folder / "fields.pvd"))
    scene = simple.GetAnimationScene()
    scene.UpdateAnimationUsingDataTimeSteps()
    times = reader.TimestepValues
    time = times[-1] if hasattr(times, "__len__") else times
    reader.UpdatePipeline(time)
    surface, normal = _surface(reader, time)
    seeds = _arrow_seeds(reader, surface, normal)

    rows = PAPER if summary["command"] == "paper" else SOLVE
    layout = simple.CreateLayout("curlcurl")
    for row, row_cell in zip(rows, _split(layout.SplitVertical, 0, len(rows)), strict=True):
        cells = _split(layout.SplitHorizontal, row_cell, len(row))
        for (name, part, caption), cell in zip(row, cells, strict=True):
            view = simple.CreateView("RenderView")
            simple.AssignViewToLayout(view, layout, cell)
            view.ViewTime = time
            _show(view, surface, name, part)
            if part == "Magnitude" and surface.PointData[name].GetNumberOfComponents() == 3:
                _arrows(view, seeds, name, time)
            _caption(view, caption if summary["converged"] else f"{caption} (NOT CONVERGED)")
            _face(view, surface, normal)
    scene.AnimationTime = time
    layout.SetSize(int(1.25 * PANEL) * len(rows[0]), PANEL * len(rows))
    return layout


def _split(splitter: Any, cell: int, count: int) -> list[int]:
    cells = []
    for left in range(count, 1, -1):
        first = splitter(cell, 1 / left)
        cells.append(first)
        cell = first + 1
    return [*cells, cell]


def _box(source: Any) -> tuple[list[float], list[float]]:
    bounds = source.GetDataInformation().GetBounds()
    pairs = list(zip(bounds[::2], bounds[1::2], strict=True))
    return [(low + high) / 2 for low, high in pairs], [high - low for low, high in pairs]


def _surface(reader: Any, time: float) -> tuple[Any, int]:
    """In 3D, a slice through the middle, across the axis along which B is weakest."""
    centre, size = _box(reader)
    if size[2] == 0:
        return reader, 2
    normal = min(range(3), key=lambda axis: max(map(abs, reader.PointData["B"].GetRange(axis))))
    # Slice merges points that coincide, which would smear the jumps between materials.
    apart = simple.Shrink(Input=simple.Tetrahedralize(Input=reader), ShrinkFactor=0.99999)
    cut = simple.Slice(registrationName="slice", Input=apart)
    centre[normal] += 1e-3 * size[normal]  # off any plane of mesh faces
    cut.SliceType.Origin = centre
    cut.SliceType.Normal = [float(axis == normal) for axis in range(3)]
    cut.UpdatePipeline(time)
    return cut, normal


def _arrow_seeds(reader: Any, surface: Any, normal: int) -> Any:
    """The fields on a regular grid, so that arrows do not crowd where the mesh is fine."""
    centre, size = _box(surface)
    first, second = (axis for axis in range(3) if axis != normal)

    def corner(along_first: float, along_second: float) -> list[float]:
        point = list(centre)
        point[first] += 0.47 * along_first * size[first]
        point[second] += 0.47 * along_second * size[second]
        return point

    grid = simple.Plane(Origin=corner(-1, -1), Point1=corner(1, -1), Point2=corner(-1, 1))
    grid.XResolution = grid.YResolution = 15
    return simple.ResampleWithDataset(SourceDataArrays=reader, DestinationMesh=grid)


def _show(view: Any, surface: Any, name: str, part: str) -> None:
    array = surface.PointData[name]
    display = simple.Show(surface, view)
    simple.ColorBy(display, ("POINTS", name), separate=True)
    display.Ambient, display.Diffuse = 1.0, 0.0
    if "NonlinearSubdivisionLevel" in display.ListProperties():
        # Curved cells are drawn round where they are large enough to see.
        few = surface.GetDataInformation().GetNumberOfCells() < 20_000
        display.NonlinearSubdivisionLevel = 3 if few else 1
    colours = simple.GetColorTransferFunction(name, display, separate=True)
    is_vector = array.GetNumberOfComponents() == 3
    component = "XYZ".find(part) if is_vector else 0
    if is_vector and component >= 0:
        colours.VectorMode, colours.VectorComponent = "Component", component
    largest = max(map(abs, array.GetRange(component))) or 1.0
    signed = component >= 0 and name != "mu"
    colours.ApplyPreset("Cool to Warm" if signed else "Viridis (matplotlib)", True)
    colours.RescaleTransferFunction(-largest if signed else 0.0, largest)
    colours.AutomaticRescaleRangeMode = "Never"
    bar = simple.GetScalarBar(colours, view)
    bar.Title = bar.ComponentTitle = ""
    bar.LabelColor, bar.LabelFontSize, bar.RangeLabelFormat = [0, 0, 0], 12, "%.2g"
    bar.WindowLocation, bar.Position, bar.ScalarBarLength = "Any Location", [0.84, 0.1], 0.75
    display.SetScalarBarVisibility(view, True)


def _arrows(view: Any, seeds: Any, name: str, time: float) -> None:
    seeds.UpdatePipeline(time)
    arrows = simple.Glyph(registrationName=f"{name} arrows", Input=seeds, GlyphType="Arrow")
    arrows.OrientationArray = arrows.ScaleArray = ["POINTS", name]
    arrows.GlyphMode = "All Points"
    arrows.GlyphType.ShaftRadius, arrows.GlyphType.TipRadius = 0.05, 0.17
    arrows.ScaleFactor = max(_box(seeds)[1]) / 16 / (seeds.PointData[name].GetRange(-1)[1] or 1.0)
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
    view.UseColorPaletteForBackground, view.Background = 0, [1, 1, 1]
    view.OrientationAxesVisibility = 0
    simple.Render(view)  # the first render resets the camera
    view.CameraParallelProjection, view.CameraParallelScale = 1, 0.58 * max(size)
    view.CameraFocalPoint, view.CameraPosition = centre, eye
    view.CameraViewUp = [float(axis == up) for axis in range(3)]


def main() -> None:
    from paraview import servermanager

    module = servermanager.vtkProcessModule
    batch = module.GetProcessType() == module.PROCESS_BATCH
    arguments = sys.argv[1:] if batch else []
    folder = Path(
        arguments[0] if arguments else os.environ.get("CURLCURL_RESULTS", "results/paper")
    )
    layout = build(folder)
    if not batch:
        simple.RenderAllViews()
        return
    # Only a name that the user gives is overwritten.
    names = (folder / f"paraview{f'-{n}' if n > 1 else ''}.png" for n in range(1, 10**6))
    picture = arguments[1] if len(arguments) > 1 else next(p for p in names if not p.exists())
    simple.SaveScreenshot(str(picture), layout)
    print(f"Saved {picture}")


main()
