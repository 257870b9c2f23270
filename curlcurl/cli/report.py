"""The table that ends a run."""

from pathlib import Path
from typing import Any

from ..case.device import DEVICE_CHECKS
from .device_report import Rows, device_rows, numbers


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
    if any(summary["settings"].get(key) is not None for key in DEVICE_CHECKS):
        rows += device_rows(summary)
    elif summary["command"] == "solve":
        rows += _field_rows(summary)
    rows.append(("seconds", ", ".join(f"{k} {v:.1f}" for k, v in summary["seconds"].items())))
    more = [name for name in summary["files"] if name.startswith(("line-", "sweep"))]
    names = "fields.pvd", "fields.png", "convergence.png", *more, "summary.json"
    rows.append(("files", f"{folder}: {', '.join(names)}"))
    return aligned(rows)


def aligned(rows: Rows) -> str:
    width = max(len(label) for label, _ in rows)
    return "\n" + "\n".join(f"{label:<{width}}  {value}".rstrip() for label, value in rows)


def _field_rows(summary: dict[str, Any]) -> Rows:
    discarded = numbers(summary["norm_discarded_source"])
    rows = [
        ("|u|, |curl u|", numbers([summary["norm_u"], summary["norm_curl_u"]])),
        ("discarded source", f"{discarded} ({summary['discarded_fraction'] or 0:.2%} of |f|)"),
        ("magnetic energy", numbers(summary["energy"])),
    ]
    if len(summary["energy_by_region"]) > 1:
        rows += [(f"  in {name}", numbers(e)) for name, e in summary["energy_by_region"].items()]
    rows += [(f"flux {name}", numbers(flux)) for name, flux in summary.get("fluxes", {}).items()]
    for probe in summary["probes"]:
        values = "  ".join(f"{name} = ({numbers(probe[name])})" for name in ("u", "B", "H"))
        rows.append((f"at ({numbers(probe['point'])})", values))
    return rows
