"""What a study needs of a solver. Arrays are of this rank's free unknowns."""

from typing import Protocol

import firedrake as fd
from firedrake.petsc import PETSc

from ..aliases import Array
from ..fem.aliases import Expression
from .operators import CurlCurl, DampedCurlCurl
from .strategies import Load, SolvedLoad


class FieldSolver(Protocol):
    """Finds the u of least L2 norm. The user's PETSc options are those under `prefix`.

    `promise` is the estimated relative error up to which a solution counts as converged.
    """

    prefix: str
    method: str
    promise: float

    def update(self, operator: CurlCurl) -> None:
        """Replace the operator. Only what depends on it is made again, at the next solve."""

    def remember(self) -> bool:
        """From now on keep what is solved, for other frequencies. False if that would not help."""

    def split(self, b: PETSc.Vec) -> tuple[PETSc.Vec, PETSc.Vec]:
        """A real load less its curl-free part, and that part as a field."""

    def solve(self, load: Load) -> SolvedLoad:
        """With a verdict."""

    def solve_approximately(self, closed: Array, in_conductors: Array | None, rtol: float) -> Array:
        """For the sum of two loads, of which the first is orthogonal to all curl-free fields.

        It serves to estimate errors, so there is no verdict, and no gauge outside the conductors.
        """

    def product(self, x: Array) -> Array:
        """K x, or with eddy currents (K + j omega S) x for a complex x."""

    def damped(self, u: fd.Function) -> Array:
        """S u at all of this rank's own nodes, for a field that need not be zero on the walls."""

    def stepper(self) -> "Stepper":
        """For a transient. It takes over the operator."""


class Stepper(Protocol):
    """Solves (K + s S) u = b for the real rate s of a step in time.

    Its solves are rough: they are the steps of a Newton's method, whose true residuals give the
    verdict. The user's -ksp_* options reach them.

    Attributes:
        history: The residuals of the last solve.
        options: The PETSc options that its solves use.
    """

    history: list[float]
    options: dict[str, str]

    @property
    def operator(self) -> DampedCurlCurl:
        """Its omega is the rate."""

    @property
    def negligible_rate(self) -> float:
        """One at which s S is a millionth of K, on any field with a curl."""

    @property
    def conductances(self) -> Array:
        """The diagonal of S."""

    def update(self, rate: float, undamped: CurlCurl | None = None) -> None:
        """Change the rate, and perhaps K. Only what depends on them is made again."""

    def take_most_steps(self) -> int:
        """The most that a solve has taken since this was last called."""

    def damped(self, x: Array) -> Array:
        """S x."""

    def loss(self, E: Expression) -> float:
        """The integral of sigma E . E."""

    def carried(self, load: Array) -> Array:
        """The load of the steady current in the conductors that closes this one's."""

    def gauged(self, x: Array) -> Array:
        """x less its curl-free part, which extrapolation in time would else let grow."""

    def solve(
        self,
        closed: Array,
        in_conductors: Array | None,
        rtol: float,
        atol: float,
        must_converge: bool = True,
    ) -> Array:
        """For the sum of two loads, as in `FieldSolver.solve_approximately`.

        The tolerances are for the residual in the preconditioner's metric, which is about the
        error's energy norm. Raises StepFailed.
        """
