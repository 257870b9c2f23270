"""A device's rows of the closing table, with their units."""

from itertools import combinations_with_replacement
from typing import Any

from ..output.units import unit_of

Rows = list[tuple[str, str]]


def device_rows(summary: dict[str, Any]) -> Rows:
    dimension, rows = summary["dimension"], []
    if summary["norm_discarded_source"]:
        rows.append(("discarded source", f"{summary['discarded_fraction'] or 0:.2%} of |f|"))
    if "steps" not in summary:
        return rows + _step_rows(summary, dimension)
    for step in summary["steps"]:
        unit = unit_of("frequency" if "frequency" in step else "current")
        rows.append(
            (f"at {step['value']:.6g} {unit}", "" if step["converged"] else "NOT CONVERGED")
        )
        rows += [(f"  {label}", text) for label, text in _step_rows(step, dimension)]
    return rows


def _step_rows(step: dict[str, Any], dimension: int) -> Rows:
    def measure(quantity: str, real: Any, imaginary: Any = None) -> str:
        text = numbers(real, imaginary)
        return f"{f'({text})' if isinstance(real, list) else text} {unit_of(quantity, dimension)}"

    rows, saturates = [], "newton_iterations" in step
    if saturates:
        rows.append(("Newton steps", str(step["newton_iterations"])))
    rows.append(("magnetic energy", measure("energy", step["energy"])))
    for name, coil in step.get("coils", {}).items():
        linkage = measure("flux linkage", coil["flux_linkage"], coil.get("flux_linkage_imag"))
        current = measure("current", coil["current"], coil.get("current_imag"))
        rows.append((f"flux linkage of {name}", f"{linkage} at {current}"))
    kind = "impedance" if "impedance" in step else "inductance"
    if found := step.get(kind):
        names, imaginary = found["coils"], found.get("matrix_imag")
        for i, j in combinations_with_replacement(range(len(names)), 2):
            pair = f"of {names[i]}" if i == j else f"between {names[i]} and {names[j]}"
            value = measure(kind, found["matrix"][i][j], imaginary and imaginary[i][j])
            rows.append((f"{kind} {pair}", value + ", incremental" * saturates))
    rows += [
        (f"loss in {name}", measure("loss", loss)) for name, loss in step.get("losses", {}).items()
    ]
    for name, body in step.get("forces", {}).items():
        share = (
            f", the share of the part within {' and '.join(body['mirrors'])}"
            if "mirrors" in body
            else ""
        )
        for quantity, note in (("force", share), ("torque", ", about the origin")):
            spread = body.get(f"{quantity}_spread")
            give_or_take = f" ± {spread:.1g}" if spread else ""
            rows.append(
                (f"{quantity} on {name}", measure(quantity, body[quantity]) + give_or_take + note)
            )
    for name, flux in step.get("fluxes", {}).items():
        rows.append((f"flux {name}", measure("flux", flux, step.get("fluxes_imag", {}).get(name))))
    for probe in step["probes"]:
        values = (
            f"{name} = {measure(name, probe[name], probe.get(f'{name}_imag'))}" for name in "BH"
        )
        rows.append((f"at ({numbers(probe['point'])}) m", "  ".join(values)))
    return rows


def numbers(real: Any, imaginary: Any = None) -> str:
    if isinstance(real, list):
        return ", ".join(map(numbers, real, imaginary or [None] * len(real)))
    if real is None:
        return "not finite"
    return f"{real:.6g}" + ("" if imaginary is None else f"{imaginary:+.6g}j")
