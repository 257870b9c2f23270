"""A sweep's impedance matrix as a Touchstone file of version 1.1, for circuit simulators."""

from pathlib import Path

import numpy as np

from ..aliases import Array
from ..case import Case
from ..quantities.records import as_json
from ..studies.study import StudyResults

_MOST_IN_A_LINE = 4  # complex numbers


def file_name(case: Case) -> str | None:
    """None for a case that is no sweep over frequency, or has no coil."""
    is_swept = case.sweep is not None and case.sweep.key == "frequency"
    return f"impedance.s{len(case.coils)}p" if is_swept and case.coils else None


def write_touchstone(path: Path, results: StudyResults) -> None:
    """Z is divided by the reference resistance. With 1 ohm for that, the numbers are ohms."""
    lines = ["! The coils' impedance, without the resistance of any winding of strands"]
    if not results.verdict.converged:
        lines.append("! NOT CONVERGED: see summary.json before you use this")
    for port, name in enumerate(results.problem.windings, 1):
        lines.append(f"! Port[{port}] = {ascii(name)[1:-1]}")
    lines.append("# Hz Z RI R 1")
    steps = {step.swept or 0.0: step for step in results.measurements if step.verdict.converged}
    for frequency in sorted(steps):
        found = as_json(steps[frequency].results)["impedance"]
        first, *others = _rows(np.array(found["matrix"]) + 1j * np.array(found["matrix_imag"]))
        lines += [f"{frequency!r} {first}", *(f"  {row}" for row in others)]
    path.write_text("\n".join(lines) + "\n", "ascii")


def _rows(matrix: Array) -> list[str]:
    """The format has two ports in one line, by columns, and more ports by rows."""
    rows = [matrix.T.ravel()] if len(matrix) == 2 else matrix
    return [
        " ".join(f"{value.real:.15e} {value.imag:.15e}" for value in row[at : at + _MOST_IN_A_LINE])
        for row in rows
        for at in range(0, len(row), _MOST_IN_A_LINE)
    ]
