"""The paper's deblurring experiments: blur a picture, add noise, and restore it by each method.

Writes summary.json and the panels: solvers.png, tsvd.png, s1.png and s2.png.
"""

import argparse
import importlib.util
import json
import math
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

import deblur_methods as methods
import pictures
from blur import Array, Blur

METHODS = ("lsqr", "lsmr", "minres", "qlp", "discrepancy", "tsvd", "s1", "s2")
RANK_RATIOS = {
    "tsvd": (0.001, 0.005, 0.01, 0.02),
    "s1": (0.005, 0.01, 0.1, 1.0),
    "s2": (0.2, 0.5, 0.8, 1.0),
}
MEAN_SQUARE_NOISE = {"uniform": 1 / 3, "normal": 1.0}
LARGEST_SIZE_WITH_LSQR = 256
_SECONDS_BETWEEN_REPORTS = 5

Panel = tuple[str, Array]


class Experiment:
    def __init__(self, original: Array, noise: str, seed: int) -> None:
        self._original = original
        self._blur = Blur(original.shape[:2])
        random, count = np.random.default_rng(seed), self._blur.shape[0]
        draw = random.random if noise == "uniform" else random.standard_normal
        self._noise_norm = math.sqrt(count * MEAN_SQUARE_NOISE[noise])
        self._channels = [self._blur @ c.ravel() + draw(count) for c in original.transpose(2, 0, 1)]
        self._reported = time.perf_counter()

    def before(self) -> tuple[dict[str, Any], list[Panel]]:
        row: dict[str, Any] = {"method": "blurred", "iterations": 0, "matvecs": 0, "seconds": 0.0}
        blurred = self._scored(row, "", "blurred, with noise", self._channels)
        return row, [("original", pictures.thumbnail(self._original)), blurred]

    def run(self, method: str, ratio: float | None) -> tuple[dict[str, Any], list[Panel]]:
        """Iterations and products are means over the channels; seconds are their sum."""
        label = method if ratio is None else f"{method} at {100 * ratio:g}%"
        start = time.perf_counter()
        solve = self._solver(method, ratio or 0)
        results = [
            solve(b, lambda iteration, number=number: self._report(label, number, iteration))  # type: ignore[misc]
            for number, b in enumerate(self._channels, 1)
        ]
        row: dict[str, Any] = {
            "method": method,
            **({} if ratio is None else {"rank_ratio": ratio}),
            "iterations": float(np.mean([each.iterations for each in results])),
            "matvecs": float(np.mean([each.matvecs for each in results])),
            "seconds": time.perf_counter() - start - sum(each.untimed for each in results),
            "stopped_by_rule": all(each.stopped_by_rule for each in results),
        }
        panels = [self._scored(row, "", label, [each.plain for each in results])]
        if refined := [each.refined for each in results if each.refined is not None]:
            panels.append(self._scored(row, "_refined", f"{label}, refined", refined))
        return row, panels

    def _solver(self, method: str, ratio: float) -> methods.Solver:
        blur = self._blur
        if method in ("lsqr", "lsmr"):
            return methods.least_squares(blur, method)
        if method == "qlp":
            return methods.qlp(blur)
        if method == "tsvd":
            return methods.truncated_svd(blur, ratio)
        if method == "discrepancy":
            return methods.minres(blur, noise_norm=self._noise_norm)
        S = None if method == "minres" else blur.sub_preconditioner(method == "s1", ratio)
        return methods.minres(blur, S=S, normal_rtol=methods.NORMAL_RTOL)

    def _scored(self, row: dict[str, Any], suffix: str, label: str, channels: list[Array]) -> Panel:
        picture = np.stack(channels, axis=1).reshape(self._original.shape)
        psnr, ssim = pictures.scores(picture, self._original)
        row |= {f"psnr{suffix}": psnr, f"ssim{suffix}": ssim}
        return f"{label}\nPSNR {psnr:.1f}, SSIM {ssim:.2f}", pictures.thumbnail(picture)

    def _report(self, label: str, channel: int, iteration: int) -> None:
        if time.perf_counter() - self._reported > _SECONDS_BETWEEN_REPORTS:
            self._reported = time.perf_counter()
            print(f"  {label}: channel {channel}, iteration {iteration}", file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("image", nargs="?", type=Path, metavar="IMAGE", help="default: scikit-image's astronaut")
    add("--size", type=int, default=1024, help="pixels along the longer side (default 1024)")
    add(
        "--method",
        nargs="+",
        action="extend",
        help=f"any of {', '.join(METHODS)}, or all. Default: all, but without lsqr above size "
        f"{LARGEST_SIZE_WITH_LSQR}. discrepancy is minres stopped at the noise level",
    )
    add("--noise", choices=MEAN_SQUARE_NOISE, default="uniform", help="in (0, 1), or N(0, 1)")
    add("--seed", type=int, default=0)
    add("--out", type=Path, default=Path("results/deblur"), metavar="DIR")
    return parser


def _chosen_methods(words: list[str] | None, size: int) -> list[str]:
    names = [name for word in words or () for name in word.split(",")]
    if unknown := [name for name in names if name not in (*METHODS, "all")]:
        raise ValueError(f"unknown method '{unknown[0]}'. Valid: {', '.join(METHODS)}, all")
    chosen = [name for name in METHODS if not names or name in names or "all" in names]
    if not names and size > LARGEST_SIZE_WITH_LSQR:
        print("lsqr is slow at this size and is left out: --method all includes it.")
        chosen.remove("lsqr")
    if "qlp" in chosen and not importlib.util.find_spec("petsc4py"):
        print("petsc4py is not installed, so qlp is left out.")
        chosen.remove("qlp")
    return chosen


def _line(row: dict[str, Any]) -> str:
    ratio = f"{100 * row['rank_ratio']:g}%" if "rank_ratio" in row else ""
    text = f"{row['method']:12}{ratio:>5}{row['iterations']:11.1f}{row['matvecs']:9.1f}"
    text += f"{row['seconds']:9.1f}{row['psnr']:7.1f}{row['ssim']:6.2f}"
    if "psnr_refined" in row:
        text += f"{row['psnr_refined']:9.1f}{row['ssim_refined']:6.2f}"
    return text + ("" if row.get("stopped_by_rule", True) else "  (the rule was not met)")


def main() -> None:
    parser = _parser()
    arguments = parser.parse_args()
    out = arguments.out
    try:
        chosen = _chosen_methods(arguments.method, arguments.size)
        original = pictures.load(arguments.image, arguments.size)
        out.mkdir(parents=True, exist_ok=True)
    except (ValueError, OSError) as error:
        parser.exit(2, f"{parser.prog}: error: {error}\n")

    experiment = Experiment(original, arguments.noise, abs(arguments.seed))
    blurred, opening = experiment.before()
    rows, figures = [blurred], {"solvers": opening}
    print(
        f"{'method':17} iterations  matvecs  seconds   PSNR  SSIM  refined  SSIM\n{_line(blurred)}"
    )
    for method in chosen:
        runs = []
        for ratio in RANK_RATIOS.get(method, (None,)):
            row, panels = experiment.run(method, ratio)
            print(_line(row), flush=True)
            rows.append(row)
            runs.append(panels)
        # Plain pictures first, so that the refined ones stand beneath them.
        figure = figures.setdefault(method if method in RANK_RATIOS else "solvers", [])
        figure += [panel for kind in zip(*runs, strict=True) for panel in kind]
    for name, panels in figures.items():
        pictures.save_panels(panels, out / f"{name}.png")
    (out / "summary.json").write_text(json.dumps(rows, indent=2) + "\n")
    print(f"The panels and summary.json are in {out}")


if __name__ == "__main__":
    main()
