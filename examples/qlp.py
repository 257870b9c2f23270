"""PETSc's MINRES-QLP on NumPy arrays, for the comparisons in the examples."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray
from petsc4py import PETSc

Array = NDArray[Any]


def qlp_solver(
    product: Callable[[Array], Array], b: Array, stop: Callable[[int, Array], bool]
) -> tuple[Array, int]:
    """The last iterate and its number. `stop` sees every iterate."""

    class Shell:
        def mult(self, matrix: Any, x: Any, y: Any) -> None:
            y.array_w[:] = product(x.array_r)

    def test(ksp: Any, iteration: int, norm: float) -> bool:
        return iteration > 0 and stop(iteration, ksp.getSolution().array_r)

    A = PETSc.Mat().createPython((len(b), len(b)), Shell(), comm=PETSc.COMM_SELF)
    A.setUp()
    options = PETSc.Options("qlp_")
    options["ksp_minres_qlp"] = True
    options["ksp_minres_trancond"] = 1  # QLP updates from the first step on
    ksp = PETSc.KSP().create(PETSc.COMM_SELF)
    ksp.setOptionsPrefix("qlp_")
    ksp.setOperators(A)
    ksp.setType("minres")
    ksp.getPC().setType("none")
    ksp.setTolerances(rtol=0, max_it=20_000)
    ksp.setFromOptions()
    ksp.setConvergenceTest(test)
    x, rhs = A.createVecs()
    rhs.array_w[:] = b
    ksp.solve(rhs, x)
    solution, iterations = x.array_r.copy(), ksp.getIterationNumber()
    ksp.destroy()
    return solution, iterations
