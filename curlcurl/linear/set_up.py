"""The costly parts that strategies share, so that none is made twice when one takes over."""

from firedrake.petsc import PETSc

from .eddy_set_up import EddySetUp
from .eddy_system import EddySystem
from .krylov import Krylov
from .nullspace import CurlFree, Gradients
from .operators import CurlCurl
from .options import factor_options
from .system import CurlCurlSystem


class SharedSetUp:
    """The factors and projections that the strategies share, each made when first needed.

    `given` holds the user's options, which are those under `prefix`. `promise` is the estimated
    relative error up to which a solution counts as converged. If it `remembers`, a strategy may
    keep the fields that it has found, to build later ones from.
    """

    def __init__(self, system: CurlCurlSystem, prefix: str) -> None:
        self.system, self.prefix = system, prefix
        self.given: dict[str, str] = PETSc.Options(prefix).getAll()
        self.is_minres = self.given.get("ksp_type", "minres") == "minres"
        self.promise, self.remembers = 1e-7 if system.edges.V.dim() <= 100_000 else 1e-6, False
        self._eddy: dict[bool, EddySetUp] = {}
        self._gradients: dict[bool, Gradients] = {}
        self._curl_free: dict[bool, CurlFree] = {}
        self._shifted: PETSc.Mat | None = None
        self._factor: PETSc.PC | None = None
        self._factored: CurlCurl | None = None

    def gradients(self, iterative: bool) -> Gradients:
        if iterative not in self._gradients:
            self._gradients[iterative] = Gradients(self.system.null_spaces, iterative, self.prefix)
        return self._gradients[iterative]

    def curl_free(self, iterative: bool) -> CurlFree:
        """All curl-free fields. They do not depend on the operator."""
        if iterative not in self._curl_free:
            system = self.system
            B = system.mass_product if iterative else system.B
            loops = system.null_spaces.loops()
            self._curl_free[iterative] = CurlFree(B, self.gradients(iterative), loops)
        return self._curl_free[iterative]

    def eddy(self, iterative: bool) -> EddySetUp:
        assert isinstance(self.system, EddySystem)
        if iterative not in self._eddy:
            self._eddy[iterative] = EddySetUp(self.system, iterative, self.prefix)
        return self._eddy[iterative]

    def factorised(self, nutol: float, firm: bool) -> Krylov:
        """A KSP with the one factor of A + s B. For a new operator, PETSc keeps its analysis."""
        system = self.system
        if self._factored is not system.operator:
            self._shifted = system.shifted(firm, into=self._shifted)
        options: dict[str, object] = {"ksp_minres_nutol": nutol, "ksp_max_it": 100}
        options |= factor_options(system.edges.comm, self.prefix)
        krylov = Krylov(system.A, self.prefix, options, P=self._shifted, pc=self._factor)
        self._factor, self._factored = krylov.pc, system.operator
        return krylov
