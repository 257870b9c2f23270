"""A transient's multigrid steps by the length of a step in time, and its memory by their number."""

import argparse
import json
import tempfile
from pathlib import Path

from launch import launch
from tables import report, table
from whole_runs import HERE, meshed

CASE = """
mesh = "{mesh}"
scale = 1e-3
degree = {degree}
error_bars = false
method = "multigrid"
[time]
end = {end}
frames = 2
[materials.plate]
conductivity = 3.526e7
mu_r = {mu_r}
[coils.coil]
turns = 2742
current = "t / {end}"
axis = [0, 0, 1]
[petsc]
ts_adapt_type = "none"
ts_time_step = {step}
"""
LENGTHS = 1e-7, 1e-5, 1e-3, 1e-1, 1.0


def run(folder: Path, step: float, count: int, **settings: object) -> tuple[int, int]:
    """The most steps of a solve, and the peak memory. Fixed steps may miss the accuracy in time."""
    case = folder / "case.toml"
    case.write_text(CASE.format(end=step * count, step=step, **settings))
    finished = launch(1, "curlcurl", "solve", case, "--out", folder / "out", may_crash=True)
    frames = json.loads((folder / "out/summary.json").read_text())["steps"]
    assert all(frame["converged"] for frame in frames)
    return frames[-1]["iterations"], finished.peak_bytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/bench"))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        mesh = meshed(HERE / "team7.geo", 60, folder)[0]
        steps = [
            [mu_r, *(run(folder, each, 2, mesh=mesh, degree=2, mu_r=mu_r)[0] for each in LENGTHS)]
            for mu_r in (1, 1000)
        ]
        peaks = [run(folder, 1e-3, n, mesh=mesh, degree=1, mu_r=1)[1] for n in (20, 600)]
    text = table(["mu_r", *(f"{each:g} s" for each in LENGTHS)], steps)
    text += f"\nThe peak memory of 600 steps is {peaks[1] / peaks[0]:.3f} times that of 20.\n"
    report(parser.parse_args().out / "transient_runs", text)


if __name__ == "__main__":
    main()
