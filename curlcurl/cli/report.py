"""The table that ends a run."""

from pathlib import Path
from typing import Any

Rows = list[tuple[str, str]]


def table(summary: dict[str, Any], folder: Path) -> str:
    ranks, steps = summary["ranks"], summary["polish_iterations"]
    status = "solved" if summary["converged"] else "NOT CONVERGED: do not use these fields"
    rows = [
        ("status", status),
        ("unknowns", f"{summary['dofs']:,} on {ranks} rank{'s' * (ranks > 1)}"),
        ("iterations", f"{summary['iterations']}" + (f", and {steps} to polish" if steps else "")),
        ("stopped because", summary["reason"]),
    ]
    for key, label in (
        ("error_minres", "error before refinement"),
        ("error_refined", "error after refinement"),
        ("error_estimate", "solver's error estimate"),
    ):
        if summary.get(key) is not None:
            rows.append((label, f"{summary[key]:.2e}"))
    if summary["command"] == "solve":
        rows += _field_rows(summary)
    rows.append(("seconds", ", ".join(f"{k} {v:.1f}" for k, v in summary["seconds"].items())))
    rows.append(("files", f"{folder}: fields.pvd, fields.png, convergence.png, summary.json"))
    return aligned(rows)


def aligned(rows: Rows) -> str:
    width = max(len(label) for label, _ in rows)
    return "\n" + "\n".join(f"{label:<{width}}  {value}" for label, value in rows)


def _field_rows(summary: dict[str, Any]) -> Rows:
    discarded = _numbers(summary["norm_discarded_source"])
    rows = [
        ("|u|, |curl u|", _numbers([summary["norm_u"], summary["norm_curl_u"]])),
        ("discarded source", f"{discarded} ({summary['discarded_fraction'] or 0:.2%} of |f|)"),
        ("magnetic energy", _numbers(summary["energy"])),
    ]
    if len(summary["energy_by_region"]) > 1:
        rows += [(f"  in {name}", _numbers(e)) for name, e in summary["energy_by_region"].items()]
    for probe in summary["probes"]:
        values = "  ".join(f"{name} = ({_numbers(probe[name])})" for name in ("u", "B", "H"))
        rows.append((f"at ({_numbers(probe['point'])})", values))
    return rows


def _numbers(values: Any) -> str:
    values = values if isinstance(values, list) else [values]
    return ", ".join("not finite" if value is None else f"{value:.6g}" for value in values)
