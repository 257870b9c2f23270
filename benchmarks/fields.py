"""curlcurl beside the alternatives. Writes fields.json and fields.md."""

import argparse
import json
import math
import tempfile
from pathlib import Path
from typing import Any

from launch import launch
from tables import report, table

Row = dict[str, Any]

PROBLEMS = ["square:600", "graded:316", "annulus:4", "cube:24"]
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
            times = repeats if method in _CONTENDERS else 1
            launch(ranks, script, problem, method, times, folder)
            if method != "reference":
                rows.append(json.loads(Path(folder, "row.json").read_text()))
                print(json.dumps(rows[-1]), flush=True)
    return rows


def tables(rows: list[Row]) -> str:
    """Seconds to solve, their ratio to those of projection + CG, and the error."""
    by = {(row["ranks"], row["method"], row["problem"]): row for row in rows}
    sizes = {row["problem"]: row["dofs"] for row in rows}

    def cell(ranks: int, method: str, problem: str) -> str:
        row, peer = by[ranks, method, problem], by[ranks, "projection", problem]
        seconds = row["seconds"]["solve"]
        error = f"{row['error']:.0e}" if math.isfinite(row["error"]) else "failed"
        return f"{seconds:.2f} ({seconds / peer['seconds']['solve']:.2f}), {error}"

    header = ["method", "ranks", *(f"{problem}, {dofs:,}" for problem, dofs in sizes.items())]
    lines = dict.fromkeys(key[:2] for key in by)
    return table(header, ([LABELS[m], n, *(cell(n, m, p) for p in sizes)] for n, m in lines))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", default=PROBLEMS)
    parser.add_argument("--methods", nargs="+", choices=LABELS, default=list(LABELS))
    parser.add_argument("--ranks", nargs="+", type=int, default=[1])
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
    report(arguments.out / "fields", tables(rows))


if __name__ == "__main__":
    main()
