"""Run the shipped devices, and hold them and the error bars to independent references."""

import argparse
import sys
from pathlib import Path

from bar_cases import bars
from conductor_cases import haefner, team15, team21a, team28, two_wires, wire
from geometry_cases import holding, plunger, stroke, team20_whole
from harmonic_cases import team6, team7
from static_cases import magnets, team13, team20
from transient_cases import team4, team24

_ON_MESHES = team20, team13, magnets, team7, team6
_OF_PARTS = plunger, stroke, holding, team20_whole
_OF_CONDUCTORS = wire, two_wires, haefner, team15, team21a, team28
CASES = {
    case.__name__: case for case in (*_ON_MESHES, *_OF_PARTS, *_OF_CONDUCTORS, team4, team24, bars)
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--out", type=Path, default=Path("results/validate"))
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    findings = [(name, each) for name in arguments.only for each in CASES[name](arguments.out)]

    lines = ["| case | figure | value | limit |", "|---|---|---|---|"]
    for name, each in findings:
        limit = "" if each.limit is None else f"{each.limit:{each.style}}"
        verdict = "" if each.holds else " MISSED"
        lines.append(f"| {name} | {each.what} | {each.value:{each.style}} | {limit}{verdict} |")
    (arguments.out / "validation.md").write_text("\n".join(lines) + "\n")
    print("", *lines, f"\nThe plots are in {arguments.out}.", sep="\n")
    return 0 if all(each.holds for _, each in findings) else 1


if __name__ == "__main__":
    sys.exit(main())
