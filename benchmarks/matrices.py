"""minnorm.solve beside SciPy's solvers, at equal error. Writes matrices.json and matrices.md.

Each solver gets the loosest of its tolerances that reaches the target error, found with knowledge
of the exact answer. One that reaches it with none is shown at its best.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, lsmr, lsqr, minres

import minnorm
from tables import report, table

TARGET = 1e-7
_LIMIT = 200_000
SOLVERS: dict[str, Callable[[Any, Any, float], Any]] = {
    "minnorm": lambda A, b, tol: minnorm.solve(A, b, rtol=tol).x,
    "LSMR": lambda A, b, tol: lsmr(A, b, atol=tol, btol=tol, conlim=0, maxiter=_LIMIT)[0],
    "LSQR": lambda A, b, tol: lsqr(A, b, atol=tol, btol=tol, conlim=0, iter_lim=_LIMIT)[0],
    "MINRES": lambda A, b, tol: minres(A, b, rtol=tol, maxiter=5000)[0],
}


def neumann(side: int, random: np.random.Generator) -> tuple[Any, Any, Any]:
    """The five-point Laplacian, b uniform in (0, 1), and the answer by the cosine transform."""
    difference = sp.diags([1.0, -1.0], [0, 1], (side - 1, side))
    laplacian = sp.kronsum(difference.T @ difference, difference.T @ difference).tocsr()
    b = random.random(side**2)
    line = 4 * np.sin(np.pi * np.arange(side) / (2 * side)) ** 2
    spectrum = line[:, None] + line
    spectrum[0, 0] = np.inf
    x = scipy.fft.idctn(scipy.fft.dctn(b.reshape(side, side)) / spectrum).ravel()
    return laplacian, b, x


def problems(side: int) -> dict[str, tuple[Any, Any, Any]]:
    """Each is A, b and the exact answer, which a transform or a division gives."""
    random = np.random.default_rng(0)
    laplacian, b, x = neumann(side, random)

    values = random.uniform(0.01, 1, side**2) * random.choice([-1, 0, 1], side**2)
    inverse = np.divide(1, values, out=0 * values, where=values != 0)
    return {
        "Neumann Laplacian": (laplacian, b, x),
        "the same, consistent": (laplacian, b - b.mean(), x),
        "indefinite, both signs alike": (sp.diags(values).tocsr(), b, inverse * b),
    }


def run(solver: str, A: Any, b: Any, exact: Any, tolerance: float) -> dict[str, Any]:
    products = 0

    def product(x: Any) -> Any:
        nonlocal products
        products += 1
        return A @ x

    start = time.process_time()
    x = SOLVERS[solver](LinearOperator(A.shape, product, product, dtype=float), b, tolerance)
    seconds = time.process_time() - start
    error = float(np.linalg.norm(x - exact) / np.linalg.norm(exact))
    return {"solver": solver, "products": products, "seconds": seconds, "error": error}


def at_equal_error(solver: str, A: Any, b: Any, exact: Any) -> dict[str, Any]:
    runs = []
    for exponent in range(4, 15):
        runs.append(run(solver, A, b, exact, 10.0**-exponent))
        if runs[-1]["error"] <= TARGET:
            break
    return min(runs, key=lambda each: each["error"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=200, help="the order of A is its square")
    parser.add_argument("--out", type=Path, default=Path("results/bench"))
    arguments = parser.parse_args()
    rows, lines = [], []
    for name, problem in problems(arguments.side).items():
        runs = [{"problem": name, **at_equal_error(solver, *problem)} for solver in SOLVERS]
        rows += runs
        for each in runs:
            error, relative = f"{each['error']:.0e}", f"{each['seconds'] / runs[0]['seconds']:.2f}"
            lines.append([name, each["solver"], error, f"{each['products']:,}", relative])
    text = table(["problem", "solver", "error", "products", "time, relative"], lines)
    report(arguments.out / "matrices", text, rows)


if __name__ == "__main__":
    main()
