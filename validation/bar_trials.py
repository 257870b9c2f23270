"""Each device on meshes from very coarse to fine: its errors, beside its error bars."""

import argparse
import json
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import axisymmetric
import curlcurl
from ring_devices import AXIS, DEVICES, settings, write_script

# The cells' size in metres, or None for a script with no sizes, and more keywords.
MESHES: list[tuple[float | None, dict[str, Any]]] = [
    (None, {"degree": 2}),
    *((size, {"degree": 1}) for size in (6e-3, 3.5e-3, 2e-3)),
    *((size, {"degree": 2}) for size in (9e-3, 6e-3, 4e-3, 3e-3)),
    (7e-3, {"degree": 3}),
    (None, {"accuracy": 0.03, "max_unknowns": 120_000}),
]


def trials(name: str, folder: Path) -> Iterator[dict[str, Any]]:
    """For each mesh and each real number or vector of the results: its size, error and bar."""
    device = DEVICES[name]
    exact = axisymmetric.solve(device)
    force = exact[f"forces/{device.body}/force"]
    exact[f"forces/{device.body}/torque"] = np.cross(AXIS, force)
    for size, keywords in MESHES:
        script = write_script(device, size, folder / "device.geo")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            solution = curlcurl.solve(script, **settings(device), **keywords)
        dofs = solution.u.function_space().dim()
        mesh = {"device": name, "mesh": f"size {size}, {keywords}", "dofs": dofs}
        print(f"{name}: {mesh['mesh']}, {dofs:,} unknowns", file=sys.stderr)
        for path, value in exact.items():
            for key, error, bar in _compared(solution, path, value, bool(device.frequency)):
                yield mesh | {
                    "result": key,
                    "value": np.linalg.norm(value),
                    "error": error,
                    "bar": bar,
                }


def _compared(
    solution: curlcurl.Solution, path: str, exact: Any, is_harmonic: bool
) -> Iterator[tuple[str, float, float]]:
    def at(tree: Any, path: str) -> Any:
        for key in path.split("/"):
            tree = tree[int(key)] if isinstance(tree, list) else tree[key]
        return np.array(tree)

    found, bars = vars(solution), solution.error_bars
    if not (is_harmonic and np.iscomplexobj(exact)):
        yield path, float(np.linalg.norm(at(found, path) - exact.real)), float(at(bars, path))
        return
    head = next(each for each in ("matrix", "flux_linkage", "fluxes", "B") if each in path)
    imaginary = path.replace(head, f"{head}_imag")
    error = at(found, path) + 1j * at(found, imaginary) - exact
    if error.ndim:
        yield path, float(np.linalg.norm(error)), float(at(bars, path))
    else:
        yield path, float(abs(error.real)), float(at(bars, path))
        yield imaginary, float(abs(error.imag)), float(at(bars, imaginary))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("device", nargs="?", choices=DEVICES, help="without one, all are listed")
    parser.add_argument("out", nargs="?", type=Path, help="a JSON file")
    arguments = parser.parse_args()
    if arguments.device is None:
        print(*DEVICES, sep="\n")
        return
    with tempfile.TemporaryDirectory() as folder:
        rows = list(trials(arguments.device, Path(folder)))
    arguments.out.write_text(json.dumps(rows, indent=1))


if __name__ == "__main__":
    main()
