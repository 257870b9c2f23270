"""The paper's synthetic experiments: d = 20, rank 15, b all ones.

Writes refinement.png, qlp.png (with petsc4py) and summary.json, which holds the plotted errors.
"""

import argparse
import importlib.util
import json
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import minnorm

Array = NDArray[Any]
Errors = dict[str, list[float]]

SIZE, RANK = 20, 15
B = np.ones(SIZE)


def matrix(kind: str, seed: int) -> Array:
    random = np.random.default_rng(seed)
    gaussian = random.standard_normal((SIZE, RANK))
    if kind != "symmetric":
        gaussian = gaussian + 1j * random.standard_normal((SIZE, RANK))
    U = np.linalg.qr(gaussian)[0]
    values = random.uniform(0.2, 1, RANK) * random.choice([-1, 1], RANK)
    return np.asarray((U * values) @ (U.T if kind == "complex-symmetric" else U.conj().T))


def errors(A: Array, plain: list[Array], refined: list[Array]) -> Errors:
    exact = np.linalg.pinv(A, rcond=1e-10) @ B
    return {
        name: [float(np.linalg.norm(x - exact) / np.linalg.norm(exact)) for x in iterates]
        for name, iterates in (("plain", plain), ("refined", refined))
    }


def minres_errors(A: Array) -> Errors:
    """Up to the grade, RANK + 1, whose step only finds that the iterate before it was final."""
    steps: list[minnorm.Iterate] = []
    minnorm.one_pass(A, B, maxiter=RANK, callback=steps.append)
    steps.append(steps[-1])
    return errors(A, [step.x_minres for step in steps], [step.x for step in steps])


def qlp_errors(A: Array) -> Errors:
    from qlp import qlp_solver

    iterates: list[Array] = []

    def record(iteration: int, x: Array) -> bool:
        iterates.append(x.copy())
        return iteration > RANK

    qlp_solver(lambda x: A @ x, B, record)
    return errors(A, iterates, [minnorm.refine(x, B - A @ x) for x in iterates])


def plot(curves: dict[str, Errors], path: Path) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    for axes, kind in zip(figure.subplots(1, 2, sharey=True), ("plain", "refined"), strict=True):
        for (label, each), style in zip(curves.items(), ("b.-", "m.--"), strict=True):
            axes.semilogy(range(1, len(each[kind]) + 1), each[kind], style, label=label)
        axes.set(title=f"{kind} iterates", xlabel="iteration", xticks=range(2, RANK + 2, 2))
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("relative error against pinv(A) b")
    figure.axes[0].legend()
    figure.savefig(path, dpi=100)
    for label, each in curves.items():
        print(f"{label:18} plain {each['plain'][-1]:.1e}  refined {each['refined'][-1]:.1e}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/synthetic"), metavar="DIR")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    out, seed = arguments.out, abs(arguments.seed)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot write to {out}: {error.strerror}")

    curves = {
        kind: minres_errors(matrix(kind, seed)) for kind in ("Hermitian", "complex-symmetric")
    }
    plot(curves, out / "refinement.png")
    if importlib.util.find_spec("petsc4py"):
        A = matrix("symmetric", seed)
        comparison = {"MINRES": minres_errors(A), "MINRES-QLP": qlp_errors(A)}
        plot(comparison, out / "qlp.png")
        curves |= comparison
    else:
        print("petsc4py is not installed, so the comparison with MINRES-QLP is left out.")
    (out / "summary.json").write_text(json.dumps(curves, indent=2) + "\n")
    print(f"The figures are in {out}")


if __name__ == "__main__":
    main()
