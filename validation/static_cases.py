"""TEAM 20, TEAM 13 and the two magnets."""

from pathlib import Path

import numpy as np

from closed_forms import MU_0, Ring, axial_force, magnet_axial_field
from comparing import MEASURED, OURS, Finding, measured, panels, solve

_MOST_NEWTON_STEPS = 15


def team20(out: Path) -> list[Finding]:
    data, run = measured("team20"), solve("team20", out, ranks=2)
    steps = run.summary["steps"]
    forces = np.array([-4 * step["forces"]["pole"]["force"][2] for step in steps])
    fields = np.array([step["fluxes"]["pole"] / (12.5e-3 * 5e-3) for step in steps])
    turns = [step["value"] * step["coils"]["coil"]["turns"] for step in steps]

    title = "TEAM 20. Measured by Nakata, Takahashi, Nakano, Morishige and Matsubara (1993)"
    figure, ((left, right),) = panels(1, 2, title)
    for axes, ours, key in ((left, forces, "force"), (right, fields, "B")):
        axes.plot(turns, ours, marker=".", **OURS)
        axes.plot(data["ampere_turns"], data[key], label="measured", **MEASURED)
        axes.set(xlabel="ampere-turns", xlim=0, ylim=0)
        axes.legend()
    left.set_ylabel("force on the pole (N)")
    right.set_ylabel("mean B in the pole (T)")
    figure.savefig(out / "team20.png")

    rows = zip(
        data["ampere_turns"], forces, data["force"], (0.05, 0.035, 0.035, 0.035), strict=True
    )
    return [
        *(
            Finding(f"force at {n:,.0f} A: {F:.2f} N against {M}", F / M - 1, top)
            for n, F, M, top in rows
        ),
        Finding("mean B in the pole, largest error", abs(fields / data["B"] - 1).max()),
        Finding(
            "most Newton steps", max(s["newton_iterations"] for s in steps), _MOST_NEWTON_STEPS, "d"
        ),
        run.warnings,
        run.cost,
    ]


def team13(out: Path) -> list[Finding]:
    data, tables, areas = measured("team13"), "", []
    for number, row in enumerate(data, 1):
        low, high = (1e-3 * np.array([row[f"{axis}{end}"] for axis in "xyz"]) for end in "01")
        sides = np.diag(high - low)[high > low]
        tables += f"[fluxes.{number}]\ncorner = {low.tolist()}\nsides = {sides.tolist()}\n"
        areas.append(np.linalg.norm(np.cross(*sides)))
    run, numbers = solve("team13", out, ranks=2), np.arange(1, len(data) + 1)
    # The sections are read on that mesh. Adapting it to all their bars takes millions of unknowns.
    flags = f"--mesh={run.folder / 'mesh.msh'}", "--degree=2", "--no-error-bars"
    read = solve("team13", out / "sections", *flags, ranks=2, more=tables, less=r"accuracy = .*")
    fields = np.abs([read.summary["fluxes"][str(number)] for number in numbers]) / areas

    figure, ((axes,),) = panels(1, 1, "TEAM 13. Measured by Nakata, Fujiwara and others (1992)", 8)
    axes.plot(numbers, fields, marker=".", **OURS)
    axes.plot(numbers, data["B_wide"], label="measured, gap 0.52 mm", **MEASURED)
    axes.plot(
        numbers, data["B_narrow"], label="measured, gap 0.47 mm", **MEASURED | {"marker": "+"}
    )
    axes.set(
        xlabel="section: 1 to 7 in the plate, 8 to 25 in a channel",
        ylabel="flux / area (T)",
        ylim=0,
    )
    axes.legend()
    figure.savefig(out / "team13.png")

    wide, narrow = (abs(fields / data[key] - 1) for key in ("B_wide", "B_narrow"))
    return [
        Finding("25 sections, mean error, gap 0.52 mm", wide.mean(), 0.03),
        Finding("25 sections, mean error, gap 0.47 mm", narrow.mean(), 0.03),
        Finding("largest error of either", max(wide.max(), narrow.max())),
        Finding("Newton steps", run.summary["newton_iterations"], _MOST_NEWTON_STEPS, "d"),
        run.warnings,
        run.cost,
    ]


def magnets(out: Path) -> list[Finding]:
    run = solve("magnets", out, ranks=2)
    remanence, radius, spans = 1.2, 6e-3, ((-7e-3, -2e-3), (2e-3, 7e-3))
    line = run.line("axis")
    exact = np.sum([magnet_axial_field(remanence, radius, *span, line["z"]) for span in spans], 0)
    sheets = (Ring(radius, radius, *span) for span in spans)
    force = axial_force(*sheets) * (remanence * 5e-3 / MU_0) ** 2
    ours = run.summary["forces"]["upper"]["force"][2]

    figure, ((axes,),) = panels(1, 1, "Two magnets", 8)
    axes.plot(1e3 * line["z"], line["Bz"], **OURS)
    axes.plot(1e3 * line["z"][::2], exact[::2], label="closed form", **MEASURED)
    axes.set(xlabel="z (mm)", ylabel="Bz on the axis (T)")
    axes.legend()
    figure.savefig(out / "magnets.png")

    error = np.sqrt(np.mean((line["Bz"] - exact) ** 2)) / exact.max()
    return [
        Finding("Bz on the axis, RMS error over the peak", error, 0.01),
        Finding(f"force: {-ours:.3f} N against {-force:.3f}", ours / force - 1, 0.02),
        run.warnings,
        run.cost,
    ]
