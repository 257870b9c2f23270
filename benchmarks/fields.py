"""curlcurl beside the alternatives. Writes fields.json, fields.md and fields.png."""

import argparse
import json
import math
import tempfile
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from launch import launch

Row = dict[str, Any]

PROBLEMS = ["square:100", "square:316", "square:600", "graded:316", "annulus:4", "cube:24"]
LABELS = {
    "curlcurl": "curlcurl",
    "projection": "projection + CG",
    "mixed": "mixed form",
    "paper": "paper's recipe",
    "qlp": "MINRES-QLP",
    "lsqr": "LSQR",
    "mass": "added mass",
}
# Only these are right, so only their times are worth repeating.
_CONTENDERS = ("curlcurl", "projection", "mixed")


def measure(problem: str, ranks: int, methods: list[str], repeats: int) -> list[Row]:
    script, rows = Path(__file__).with_name("measure.py"), []
    with tempfile.TemporaryDirectory() as folder:
        for method in ("reference", *methods):
            done = launch(
                ranks, script, problem, method, repeats if method in _CONTENDERS else 1, folder
            )
            if done.returncode:
                raise RuntimeError(f"{method} failed on {problem}:\n{done.stderr}")
            if method != "reference":
                rows.append(json.loads(Path(folder, "row.json").read_text()))
                print(json.dumps(rows[-1]), flush=True)
    return rows


def tables(rows: list[Row]) -> str:
    """For each number of ranks: seconds by stage, peak memory and error, a problem a column."""
    cells = {
        "Solve seconds (ratio to projection + CG)": lambda row, peer: (
            f"{row['seconds']['solve']:.2f} "
            f"({row['seconds']['solve'] / peer['seconds']['solve']:.2f})"
        ),
        "Error": lambda row, peer: (
            f"{row['error']:.0e}" if math.isfinite(row["error"]) else "failed"
        ),
        "Mesh + assembly seconds, peak GB": lambda row, peer: (
            f"{row['seconds']['mesh']:.1f} + {row['seconds']['assemble']:.1f}, "
            f"{row['peak_bytes'] / 1e9:.1f}"
        ),
    }
    by = {(row["ranks"], row["method"], row["problem"]): row for row in rows}
    sizes = {row["problem"]: row["dofs"] for row in rows}
    lines = []
    for title, cell in cells.items():
        lines += [
            f"| {title} | ranks | " + " | ".join(f"{p} {n:,}" for p, n in sizes.items()) + " |"
        ]
        lines += ["|---" * (len(sizes) + 2) + "|"]
        for ranks, method in dict.fromkeys(key[:2] for key in sorted(by, key=lambda key: key[0])):
            values = (cell(by[ranks, method, p], by[ranks, "projection", p]) for p in sizes)
            lines.append(f"| {LABELS[method]} | {ranks} | {' | '.join(values)} |")
        lines.append("")
    return "\n".join(lines)


def plot(rows: list[Row], path: Path) -> None:
    rows = [row for row in rows if row["ranks"] == rows[0]["ranks"] and "square" in row["problem"]]
    figure = Figure(figsize=(10, 4), layout="constrained")
    times, errors = figure.subplots(1, 2)
    for method, label in LABELS.items():
        own = [row for row in rows if row["method"] == method]
        sizes, style = [row["dofs"] for row in own], "o-" if method in _CONTENDERS else ".:"
        times.loglog(sizes, [row["seconds"]["solve"] for row in own], style, label=label)
        errors.loglog(sizes, [row["error"] for row in own], style)
    errors.axhline(1e-6, color="grey", linewidth=0.8)
    times.set(xlabel="unknowns", ylabel="seconds to solve", title="Unit square, rough source")
    errors.set(xlabel="unknowns", ylabel="relative L2 error", title="Grey line: 1e-6")
    figure.legend(loc="outside right center")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", default=PROBLEMS)
    parser.add_argument("--methods", nargs="+", choices=LABELS, default=list(LABELS))
    parser.add_argument("--ranks", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--repeats", type=int, default=2, help="the best time counts")
    parser.add_argument("--out", type=Path, default=Path("results/bench"))
    arguments = parser.parse_args()
    methods = [name for name in LABELS if name in (*arguments.methods, "projection")]
    arguments.out.mkdir(parents=True, exist_ok=True)
    rows: list[Row] = []
    for ranks in arguments.ranks:
        for problem in arguments.problems:
            rows += measure(problem, ranks, methods, arguments.repeats)
            (arguments.out / "fields.json").write_text(json.dumps(rows, indent=2))
    (arguments.out / "fields.md").write_text(tables(rows))
    if any("square" in row["problem"] for row in rows):
        plot(rows, arguments.out / "fields.png")
    print(tables(rows))


if __name__ == "__main__":
    main()
