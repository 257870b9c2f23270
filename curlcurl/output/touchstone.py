"""A sweep's impedance matrix as Touchstone files of version 1.1, for circuit simulators."""

from dataclasses import replace

import numpy as np

from ..aliases import Array
from ..case import Case
from ..geometry.sources import parameters_in_script
from ..quantities.records import as_json
from ..studies.study import StudyResults
from .folder import OutputFolder

_MOST_IN_A_LINE = 4  # complex numbers
_REFERENCE_OHMS = 50  # of the S parameters


def file_names(case: Case) -> list[str]:
    """Those of the Z and the S parameters, if the case sweeps the frequency and has a coil."""
    if not case.coils or not _sweeps_the_frequency(case):
        return []
    return [f"{stem}.s{len(case.coils)}p" for stem in ("impedance", "scattering")]


def _sweeps_the_frequency(case: Case) -> bool:
    """A parameter may do that, and change the materials with it, but not the shape or the turns."""
    if not case.variants:
        return case.sweep is not None and case.sweep.key == "frequency"
    frequencies = {each.frequency for each in case.variants}
    if len(frequencies) < len(case.variants) or not any(frequencies):
        return False
    in_script = parameters_in_script(case)

    def build(step: Case) -> tuple[object, ...]:
        coils = (step.coils or {}).values()
        undriven = [replace(each, current=0, voltage=0, phase=0, resistance=0) for each in coils]
        return undriven, step.moves, step.scale, [step.parameters[name] for name in in_script]

    return all(build(each) == build(case.variants[0]) for each in case.variants)


def write_touchstone(folder: OutputFolder, case: Case, results: StudyResults) -> None:
    names = file_names(case)
    Z = _impedances(case, results) if names else {}
    if not names or (results.verdict.converged and not Z):
        return
    head = ["! The coils' impedance, without the resistance of any winding of strands"]
    if not results.verdict.converged:
        head.append("! NOT CONVERGED: see summary.json before you use this")
    for port, name in enumerate(results.problem.windings, 1):
        head.append(f"! Port[{port}] = {ascii(name)[1:-1]}")
    R = _REFERENCE_OHMS * np.eye(len(results.problem.windings))
    S = {frequency: np.linalg.solve(each + R, each - R) for frequency, each in Z.items()}
    # The format divides Z by the reference resistance. With 1 ohm for that, the numbers are ohms.
    kinds = ("# Hz Z RI R 1", Z), (f"# Hz S RI R {_REFERENCE_OHMS}", S)
    for name, (options, matrices) in zip(names, kinds, strict=True):
        lines = [*head, options]
        for frequency in sorted(matrices):
            first, *others = _rows(matrices[frequency])
            lines += [f"{frequency!r} {first}", *(f"  {row}" for row in others)]
        folder.path(name).write_text("\n".join(lines) + "\n", "ascii")


def _impedances(case: Case, results: StudyResults) -> dict[float, Array]:
    """By frequency. Long coils have none in open space, unless each has its own return."""
    matrices = {}
    for drive, step in zip(case.drives(), results.measurements, strict=False):
        if step.verdict.converged and (Z := as_json(step.results).get("impedance")):
            matrices[drive.frequency] = np.array(Z["matrix"]) + 1j * np.array(Z["matrix_imag"])
    return matrices


def _rows(matrix: Array) -> list[str]:
    """The format has two ports in one line, by columns, and more ports by rows."""
    rows = [matrix.T.ravel()] if len(matrix) == 2 else matrix
    return [
        " ".join(f"{value.real:.15e} {value.imag:.15e}" for value in row[at : at + _MOST_IN_A_LINE])
        for row in rows
        for at in range(0, len(row), _MOST_IN_A_LINE)
    ]
