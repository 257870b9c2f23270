"""Run the shipped devices, and hold them and the error bars to independent references."""

import argparse
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bar_cases import bars
from comparing import Finding
from conductor_cases import haefner, team15, team21a, team28, two_wires, wire
from geometry_cases import holding, plunger, stroke, team20_whole
from harmonic_cases import team6, team7
from resuming import forget_outdated, resumed
from section_cases import axisymmetric, known_sections, planar, revolved
from static_cases import magnets, team13, team20
from transient_cases import team4, team24

_ON_MESHES = team20, team13, magnets, team7, team6
_OF_PARTS = plunger, stroke, holding, team20_whole
_OF_CONDUCTORS = wire, two_wires, haefner, team15, team21a, team28
_IN_3D = *_ON_MESHES, *_OF_PARTS, *_OF_CONDUCTORS, team4, team24, bars
_OF_SECTIONS = planar, axisymmetric, known_sections, revolved
CASES = {case.__name__: case for case in (*_IN_3D, *_OF_SECTIONS)}


def findings_of(name: str, out: Path) -> list[Finding]:
    """A case that fails is a miss, and the others still run. Only one that holds is finished."""

    def run() -> list[dict[str, Any]]:
        try:
            return list(map(asdict, CASES[name](out)))
        except subprocess.CalledProcessError as error:
            return [asdict(Finding("exit status of a run", error.returncode, 0, "d"))]

    rows = resumed(out, name, run, lambda rows: all(Finding(**row).holds for row in rows))
    return [Finding(**row) for row in rows]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--out", type=Path, default=Path("results/validate"))
    parser.add_argument("--again", action="store_true", help="also the cases that are finished")
    arguments = parser.parse_args()
    forget_outdated(arguments.out, everything=arguments.again)
    findings = [(n, each) for n in arguments.only for each in findings_of(n, arguments.out)]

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
