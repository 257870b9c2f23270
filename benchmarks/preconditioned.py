"""minnorm.pinv with multigrid on a Neumann Laplacian. Writes preconditioned.json and .md."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyamg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg, lsmr

import minnorm
from matrices import neumann
from tables import report, table

# LSMR cannot use the multigrid, and would need about a million products at the full size.
_LSMR_STEPS = 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=1000, help="the order of A is its square")
    parser.add_argument("--out", type=Path, default=Path("results/bench"))
    arguments = parser.parse_args()
    random = np.random.default_rng(0)
    (matrix, *first), (_, *second) = (neumann(arguments.side, random) for _ in range(2))
    definite = matrix + 1e-6 * sp.diags(matrix.diagonal())
    M = pyamg.smoothed_aggregation_solver(definite.tocsr()).aspreconditioner()
    products: list[int] = []
    rows: list[dict[str, Any]] = []

    def product(x: Any) -> Any:
        products.append(1)
        return matrix @ x

    def measure(name: str, solve: Callable[[Any], Any], b: Any, exact: Any) -> None:
        products.clear()
        start = time.process_time()
        error = float(np.linalg.norm(solve(b) - exact) / np.linalg.norm(exact))
        seconds = time.process_time() - start
        rows.append({"solver": name, "error": error, "products": len(products), "seconds": seconds})

    def told_cg(b: Any) -> Any:
        def precondition(r: Any) -> Any:
            return (z := M @ (r - r.mean())) - z.mean()

        projected = LinearOperator(A.shape, precondition, dtype=float)
        return cg(A, b - b.mean(), rtol=1e-9, M=projected)[0]

    A, made = LinearOperator(matrix.shape, product, product, dtype=float), []

    def with_set_up(b: Any) -> Any:
        made.append(minnorm.pinv(A, M))
        return made[0] @ b

    measure("CG, told the null space", told_cg, *first)
    measure("pinv, first right-hand side", with_set_up, *first)
    measure("pinv, a later one", made[0].matvec, *second)
    settings = {"atol": 1e-13, "btol": 1e-13, "conlim": 0, "maxiter": _LSMR_STEPS}
    measure("LSMR", lambda b: lsmr(A, b, **settings)[0], *first)

    unit = rows[0]["seconds"]
    lines = (
        [r["solver"], f"{r['error']:.0e}", f"{r['products']:,}", f"{r['seconds'] / unit:.1f}"]
        for r in rows
    )
    text = table(["solver", "error", "products", "time, relative"], lines)
    report(arguments.out / "preconditioned", text, rows)


if __name__ == "__main__":
    main()
