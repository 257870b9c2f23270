"""A device on its mesh: all that fixes its operator and its loads."""

from dataclasses import dataclass
from typing import Any

import firedrake as fd
import numpy as np

from ..case.device import Device
from ..case.values import MU_0
from ..errors import InputError
from ..linear.sequence import Sequence
from ..meshes.domain import Domain, box_of
from ..meshes.groups import describe
from ..meshes.walls import Walls
from ..parallel import anywhere
from ..timing import stage
from . import forms
from .applied import AppliedField, applied_field
from .coefficients import source_cells
from .coils import Winding, current_space, wind
from .materials import Materials, build_materials
from .problem import Problem, free_edges
from .spaces import Array, Space, from_values

# Of the ampere-turns. What does not return is a whole multiple of them.
_UNRETURNED = 1e-6


@dataclass(frozen=True, eq=False)
class DeviceProblem:
    """`conductivity` is by cell, and zero in a static run. `parts` masks the cells that are no air.

    `unclosed` are the coils whose current returns through a conductor. `source` is UFL or None.
    """

    problem: Problem
    materials: Materials
    conductivity: Array
    windings: dict[str, Winding]
    unclosed: frozenset[str]
    applied: AppliedField | None
    source: Any
    parts: Array
    walls: Walls
    centre: Array
    notes: tuple[str, ...]

    def current_density(self, currents: dict[str, float], with_source: bool = True) -> Any:
        """Of the coils and the source together."""
        space = current_space(self.problem.edges)
        values = np.zeros((space.dof_dset.size, space.value_size))
        for name, winding in self.windings.items():
            values[winding.nodes] += currents[name] * winding.density
        of_coils = from_values(space, values)
        return of_coils + self.source if with_source and self.source is not None else of_coils

    def load(self, form: Any, what: str) -> Array:
        """A linear form's values at the free unknowns."""
        edges = self.problem.edges
        with stage("assemble"):
            values = fd.assemble(form).dat.data_ro[edges.free]
        if anywhere(edges.comm, ~np.isfinite(values)):
            raise InputError(f"{what} is not finite: it is NaN or infinite in part of the mesh")
        return np.asarray(values)

    def source_load(self) -> Array | None:
        V = self.problem.edges.V
        return None if self.source is None else self.load(forms.load(V, self.source), "the source")

    @property
    def applied_H(self) -> Any:
        return None if self.applied is None else self.applied.B / MU_0


@stage("assemble")
def build_device(
    domain: Domain, device: Device, source: Any, pec: Any, degree: int
) -> DeviceProblem:
    mesh = domain.mesh
    materials, edges = build_materials(domain, device.materials), free_edges(domain, pec, degree)
    conductivity = materials.conductivity * device.is_harmonic
    conductors = conductivity > 0
    windings = {name: wind(domain, edges, name, coil) for name, coil in device.coils.items()}
    for name, winding in windings.items():
        if anywhere(mesh.comm, winding.cells & conductors):
            raise InputError(
                f"the coil '{name}' has a conductivity, but its strands carry no eddy current: "
                "leave that out"
            )
    unclosed = {name: windings[name] for name in _cut_off(edges, windings, None)}
    _refuse_no_return({name: windings[name] for name in _cut_off(edges, unclosed, conductors)})

    parts = np.any([materials.is_magnetic, conductors, *(w.cells for w in windings.values())], 0)
    if source is not None:
        parts |= source_cells(domain, source)
    walls, centre = Walls(mesh), box_of(mesh, parts).mean(axis=0)
    notes = [note for winding in windings.values() for note in winding.notes]
    applied = None
    if any(device.applied_field):
        held = held_facets(edges, walls)
        carrying = np.any([conductors, *(w.cells for w in windings.values() if w.is_open)], 0)
        contacts = held & carrying[walls.cells]
        applied = applied_field(edges, device.applied_field, walls, contacts, centre)
        pinned = (
            held & applied.breaks_mirror(walls, held) & materials.is_magnetic[walls.cells]
            | contacts & applied.drives_contacts
        )
        notes += _pinned_note(domain, walls.cells[pinned])
    problem = Problem(domain, edges, materials.mu)
    return DeviceProblem(
        problem,
        materials,
        conductivity,
        windings,
        frozenset(unclosed),
        applied,
        source,
        parts,
        walls,
        centre,
        tuple(notes),
    )


def held_facets(edges: Space, walls: Walls) -> Array:
    """A mask of those with u x n = 0."""
    return np.asarray((edges.numbers[walls.nodes(edges.V)] < 0).all(axis=1))


def _cut_off(edges: Space, windings: dict[str, Winding], conductors: Array | None) -> list[str]:
    """The coils whose current cannot return, through the walls or these cells.

    A curl-free field with a circulation along a coil is a cut that its current cannot cross.
    """
    loops = Sequence(edges, off=conductors).loops() if windings else []
    loads = {name: edges.as_vector(w.load[edges.free] / w.turns) for name, w in windings.items()}
    return [n for n, b in loads.items() if any(abs(b.dot(loop)) > _UNRETURNED for loop in loops)]


def _refuse_no_return(windings: dict[str, Winding]) -> None:
    for name, winding in windings.items():
        if winding.is_open:
            raise InputError(
                f"the current of the coil '{name}' cannot return: no wall with u x n = 0 joins "
                "its two ends. Add the boundaries between them to pec"
            )
        raise InputError(
            f"the current of the coil '{name}' cannot return: it circles a hole of the mesh, and "
            "no wall with u x n = 0 carries it back. Mesh the hole, or add its boundary to pec"
        )


def _pinned_note(domain: Domain, cells: Array) -> list[str]:
    markers = set(domain.mesh.comm.allreduce(np.unique(domain.cell_markers[cells]).tolist()))
    note = (
        f"the applied field's flux is held fixed at a wall with u x n = 0 that touches "
        f"{describe(domain.regions, markers)}. If the field crosses that wall as a plane of "
        "symmetry, leave it out of pec. If not, put air between"
    )
    return [note] if markers else []
