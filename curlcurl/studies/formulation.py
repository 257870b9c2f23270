"""What the equations of all regimes share: their loads, and the way to their fields."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from ..aliases import Array
from ..case.device import Drive
from ..fem import forms
from ..fem.values import own_values, writable_values
from ..linear.operators import CurlCurl
from ..linear.protocols import FieldSolver
from ..linear.section_solver import SectionSolver
from ..linear.solver import LinearSolver
from ..linear.verdict import Verdict
from ..physics.currents import SectionCurrents
from ..physics.problem import Problem
from ..quantities.coils import CoilState
from ..quantities.fields import Fields, Phasor
from ..quantities.records import Result
from .history import Row


@dataclass(frozen=True)
class SolvedFields:
    """The fields and the verdict of one step, before anything is measured.

    Attributes:
        results: Those that come from the solve itself, and not from the fields.
        notes: The warnings that do.
    """

    fields: Fields
    verdict: Verdict
    history: list[Row]
    results: list[Result]
    notes: tuple[str, ...] = ()


class FieldEquations:
    """The equations of a problem, with their solver. Dropping it frees the matrices.

    Attributes:
        per_ampere: After a step, the free unknowns of the response of the solver's operator to
            each coil's ampere, with no current in the others.
    """

    def __init__(self, problem: Problem, solver: FieldSolver) -> None:
        self.problem, self.solver, self.edges = problem, solver, problem.space
        self.per_ampere: dict[str, Array] = {}

    @classmethod
    def operator(cls, problem: Problem, drive: Drive) -> CurlCurl:
        """The operator that the solver has at this step, or that Newton's method starts from."""
        return problem.materials.mu.operator()

    @classmethod
    def of(cls, problem: Problem, first: Drive, prefix: str) -> Self:
        """With the solver that the model needs, for PETSc's options under this prefix."""
        operator, currents = cls.operator(problem, first), problem.currents
        if isinstance(currents, SectionCurrents):
            return cls(problem, SectionSolver(problem.space, operator, currents.floating, prefix))
        return cls(problem, LinearSolver(problem.space, operator, problem.case.method, prefix))

    def solve_approximately(self, closed: Array, in_conductors: Array | None, rtol: float) -> Array:
        """As the solver's, with the last step's operator."""
        return self.solver.solve_approximately(closed, in_conductors, rtol)

    @cached_property
    def lift(self) -> fd.Function | None:
        """The applied field's potential, with the least norm that its values on the walls allow.

        u is the sum of this and a field that is zero on the walls in pec.
        """
        return None if self.problem.applied is None else self.lifted(self.problem.applied.potential)

    def lifted(self, potential: fd.Function) -> fd.Function:
        if self.problem.model.is_section:
            return potential  # it has no gauge to fix
        edges = self.edges
        load = edges.vector(fd.assemble(fd.action(forms.mass(edges.V), potential)))
        lift = potential.copy(deepcopy=True)
        writable_values(lift)[edges.free] -= self.solver.split(load)[1].array_r
        return lift

    @cached_property
    def applied_load(self) -> Array | None:
        """What the lift leaves unbalanced, if the materials are linear."""
        if self.lift is None or self.problem.applied is None:
            return None
        H = self.problem.applied.B / fd.Constant(self.problem.ambient_mu)
        H -= self.problem.materials.mu.reluctivity * self.problem.model.B(self.lift)
        return self.problem.meshed.load(H, self.problem.model.B, "the applied field")

    @cached_property
    def split_source(self) -> tuple[Array | None, PETSc.Vec]:
        """The source's load less its curl-free part, and that part as a field."""
        if self.problem.sources.load is None:
            return None, self.edges.as_vector(np.zeros(self.edges.sizes[0]))
        closed, discarded = self.solver.split(self.edges.as_vector(self.problem.sources.load))
        return closed.array_r.copy(), discarded

    def potential(self, x: Array) -> Phasor:
        """u, from its free unknowns and the lift."""
        edges = self.edges
        parts = {"u": x.real, "u_imag": x.imag} if np.iscomplexobj(x) else {"u": x}
        u = tuple(edges.function(edges.as_vector(values), name) for name, values in parts.items())
        if self.lift is not None:
            writable_values(u[0])[:] += own_values(self.lift)
        return u

    def current_density(self, coils: CoilState) -> Phasor:
        """That of the coils and the source together. It has an imaginary part only if needed."""
        problem, currents = self.problem, coils.currents.items()
        if not problem.is_device:
            return (problem.sources.density,)
        density = partial(problem.currents.density, with_solid=False)
        real = density({name: current.real for name, current in currents})
        real = real if problem.sources.density is None else real + problem.sources.density
        # A sweep's frames must all have the same fields.
        is_real = not any(each.phase for each in coils.network.circuits)
        if not problem.regime.is_harmonic or (is_real and not coils.network.is_free.any()):
            return (real,)
        return real, density({name: current.imag for name, current in currents})

    @cached_property
    def linked_with_lift(self) -> Array:
        """The flux that each coil links with the applied field's lift."""
        lift, windings = self.lift, self.problem.windings.values()
        own = [0.0 if lift is None else each.load @ own_values(lift) for each in windings]
        return np.asarray(self.edges.comm.allreduce(np.array(own)))


class Formulation(FieldEquations):
    """Equations in which each step stands by itself."""

    def prepare(self, drives: list[Drive]) -> None:
        """Do any work that makes these steps cheaper."""

    def solve(self, drive: Drive) -> SolvedFields:
        raise NotImplementedError
