"""Making the next mesh, on rank 0: by Gmsh from a .geo file, or else by refining the last."""

import logging
import math
from dataclasses import replace

import numpy as np

from ..accuracy.faceting import LOST_AT_SECOND_ORDER
from ..accuracy.grading import Grader
from ..accuracy.sizes import Plan, SizePlanner
from ..aliases import Array
from ..case import Case
from ..errors import InputError
from ..geometry.gmsh_process import Sizing
from ..geometry.scripts import Script
from ..meshes import from_file
from ..meshes.bisection import bisected
from ..meshes.cleaning import CleanMesh
from ..meshes.shapes import as_triangles
from .following import followed_points

log = logging.getLogger(__name__)

# A pass aims at this share of the accuracy, and at no less than this share of the present error.
_AIM, _BOLDEST = 0.65, 0.05
_LEAST_GROWTH, _MOST_GROWTH = 1.15, 3.5
# A new mesh does not keep all that its plan promises, and a near miss costs a whole pass. So when
# the goal is near, it gets the cells that an error in inverse proportion to them would need.
_NEAR, _SURE_GROWTH, _SURE_AIM = 3, 1.7, 0.8
# In a section a pass costs more than its cells do.
_AIM_OF_A_SECTION, _MOST_GROWTH_OF_A_SECTION = 0.25, 4
# A mesh is made again if its cells are not within these shares of the planned number.
_ABOUT_RIGHT, _ATTEMPTS = (0.8, 1.25), 3
_LEAST_CELLS_PER_CIRCLE, _MOST_CELLS_PER_CIRCLE = 12, 200
_SMALLEST_FOR_GMSH = 3e-7  # of the mesh's size. Near its tolerance of 1e-8 it all but hangs in 3D.
# A sweep's next step starts with the cells that would have left this share of the accuracy at the
# last step, within these shares of that one's cells.
_AIM_OF_A_STEP, _GROWTH_OF_A_STEP = 0.7, (0.75, 1.4)


def first_sizing(case: Case) -> Sizing | None:
    """With an accuracy, a .geo file's curves get enough cells for their shape to be within it."""
    if case.accuracy is None:
        return None
    lost = case.accuracy / (16 if case.is_section else 4)  # a section keeps its first shape
    angle = (lost / LOST_AT_SECOND_ORDER) ** (1 / 4) if case.second_order else (3 * lost) ** (1 / 2)
    count = np.clip(2 * math.pi / angle, _LEAST_CELLS_PER_CIRCLE, _MOST_CELLS_PER_CIRCLE)
    return Sizing(math.ceil(count))


class MeshMaker:
    """It learns from each mesh how many cells the next plan will really give."""

    def __init__(self, case: Case, script: Script | None) -> None:
        self.change_to(case, script)
        self._size_for_gmsh = 0.85  # its cells are larger than it is asked for

    def change_to(self, case: Case, script: Script | None) -> None:
        """Go on with another step of a sweep."""
        self._case, self._script = case, script
        self.uses_gmsh = script is not None and not case.is_section

    def following(
        self, mesh: CleanMesh, errors: Array, sharp_points: Array, most_cells: float, old: Script
    ) -> CleanMesh | None:
        """This step's first mesh, from the last mesh and the script of the step before it."""
        assert self._script is not None
        planner = SizePlanner(mesh, errors, sharp_points, self._case.degree, can_coarsen=True)
        cells = len(mesh.cells) * float(np.clip(errors.sum() / _AIM_OF_A_STEP, *_GROWTH_OF_A_STEP))
        cells = min(cells, 0.9 * most_cells)
        plan = planner.plan(0, cells, cells)
        if old.model is not None and self._script.model is not None:
            mesh = replace(mesh, points=followed_points(mesh, old.model, self._script.model))
        try:
            return self._remeshed(mesh, planner, plan, (0, most_cells))
        except InputError:
            return None

    def next(
        self, mesh: CleanMesh, errors: Array, sharp_points: Array, most_cells: float
    ) -> CleanMesh | None:
        """None if there is no finer mesh within `most_cells`. Both meshes are after `scale`."""
        count = len(mesh.cells)
        if most_cells < _LEAST_GROWTH * count:
            return None
        aim = max(_AIM, _BOLDEST * errors.sum())
        growth = float(np.clip(errors.sum() / _SURE_AIM, _LEAST_GROWTH, _SURE_GROWTH))
        growth = growth if errors.sum() < _NEAR else _LEAST_GROWTH
        limits = growth * count, min(_MOST_GROWTH * count, 0.9 * most_cells)
        if self._case.is_section:
            return self._graded(
                mesh, Grader(mesh, errors, sharp_points, self._case.degree), most_cells
            )
        if self.uses_gmsh:
            planner = SizePlanner(mesh, errors, sharp_points, self._case.degree, can_coarsen=True)
            try:
                finer = self._remeshed(
                    mesh, planner, planner.plan(aim, *limits), (count, most_cells)
                )
                if finer is not None:
                    return finer
                cause = "Gmsh gives no sound mesh with the sizes that are needed"
            except InputError as error:
                cause = str(error)
            log.info("Refining the mesh in place from now on, because %s", cause)
            self.uses_gmsh = False
        planner = SizePlanner(mesh, errors, sharp_points, self._case.degree, can_coarsen=False)
        return self._refined(mesh, planner, aim, limits, most_cells)

    def _graded(self, mesh: CleanMesh, grader: Grader, most_cells: float) -> CleanMesh | None:
        """Conformity adds cells to those that are planned, so the plan may have to shrink."""
        count = len(mesh.cells)
        most = min(_MOST_GROWTH_OF_A_SECTION * count, most_cells)
        for _ in range(2 * _ATTEMPTS):
            cuts = grader.plan(_AIM_OF_A_SECTION, most)
            made = bisected(mesh, cuts.of_cells, cuts.at_nodes)
            if len(made.cells) <= most_cells:
                break
            most = count + 0.8 * (cuts.cells - count) * (most_cells - count) / (
                len(made.cells) - count
            )
        return made if count < len(made.cells) <= most_cells else None

    def _remeshed(
        self, mesh: CleanMesh, planner: SizePlanner, plan: Plan, counts: tuple[float, float]
    ) -> CleanMesh | None:
        """None unless Gmsh gives a sound mesh whose cells are between these `counts`."""
        case, dimension = self._case, mesh.points.shape[1]
        least = _SMALLEST_FOR_GMSH * np.ptp(mesh.points, axis=0).max()
        if dimension == 3 and (plan.factors * planner.sizes).min() < least:
            return None
        cells = mesh.cells if dimension == 3 else as_triangles(mesh.points, mesh.cells)[0]
        sizing = first_sizing(case)
        assert sizing is not None and self._script is not None
        sizing = replace(sizing, corners=mesh.points[cells] / case.scale, cells=round(plan.cells))
        for _ in range(_ATTEMPTS):
            sizes = self._size_for_gmsh * plan.factors * planner.sizes / case.scale
            sizing = replace(sizing, sizes=sizes[cells])
            made = from_file.load(self._script, case.second_order, lambda *_: None, sizing)
            count = len(made.cells)
            # Curves and thin parts fix some of the cells, so the count follows only in part.
            self._size_for_gmsh *= float(np.clip(count / plan.cells, 0.5, 2)) ** (1 / dimension)
            self._size_for_gmsh = float(np.clip(self._size_for_gmsh, 0.5, 1.3))
            is_sound = not made.folds and (case.allow_mesh_faults or not made.faults)
            is_whole = set(np.unique(made.cell_markers)) == set(np.unique(mesh.cell_markers))
            is_usable = counts[0] < count <= counts[1] and is_sound and is_whole
            if is_usable and _ABOUT_RIGHT[0] <= count / plan.cells <= _ABOUT_RIGHT[1]:
                break
        return made.scaled(case.scale) if is_usable else None

    def _refined(
        self,
        mesh: CleanMesh,
        planner: SizePlanner,
        aim: float,
        limits: tuple[float, float],
        most_cells: float,
    ) -> CleanMesh | None:
        """Conformity adds cells to those that are planned, so the plan may have to shrink."""
        count, (least, most) = len(mesh.cells), limits
        for _ in range(2 * _ATTEMPTS):
            plan = planner.plan(aim, least, most)
            made = bisected(mesh, planner.cuts(plan))
            if len(made.cells) == count:
                least = count + 2 * (plan.cells - count)
                most = max(most, least)
            elif len(made.cells) > min(_ABOUT_RIGHT[1] * limits[1], most_cells):
                most = count + (plan.cells - count) * (limits[1] - count) / (
                    len(made.cells) - count
                )
                least = min(least, most)
            else:
                return made
        return made if count < len(made.cells) <= most_cells else None
