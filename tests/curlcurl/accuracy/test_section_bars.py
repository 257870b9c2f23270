"""The bars of seeded round and long devices hold against a solver that shares no code with ours."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from closed_forms import (
    MU_0,
    Ring,
    axial_force,
    conducting_shell,
    mutual_inductance,
    wire_impedance,
)
from section_devices import Device, Part, Supply, Winding
from section_settings import settings, solved
from section_trials import references, rows_of, trial
from section_verdicts import told
from seeded_devices import seeded


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)


@pytest.mark.parametrize(
    ("model", "seed"),
    [
        ("planar", 10),  # linear, with probes
        ("axisymmetric", 2),  # a pot core
        ("axisymmetric", 11),  # eddy currents in curved parts
        long("planar", 24),  # eddy currents
        long("planar", 20),  # linear, with no probes
        long("axisymmetric", 16),  # curved parts, to 1e-3
        long("axisymmetric", 9),  # saturating
    ],
)
def test_the_bars_of_a_seeded_device_hold(model, seed):
    run = trial(model, seed)
    judged = [row for row in run["rows"] if row["is_judged"]]
    assert run["converged"], run["reason"]
    assert len(judged) >= 0.75 * len(run["rows"])
    assert all(row["error"] <= row["bar"] for row in judged), told(run)


@pytest.mark.long
def test_a_device_that_is_a_little_wrong_misses_its_bars():
    device = seeded("axisymmetric", 2).device
    coils = {name: replace(coil, turns=1.003 * coil.turns) for name, coil in device.coils.items()}
    solution = solved(**settings(replace(device, coils=coils)), accuracy=1e-3)
    rows = [row for row in rows_of(device, solution) if "inductance" in row["result"]]
    assert rows and all(row["is_judged"] and row["error"] > row["bar"] for row in rows)


def assert_reference_has(device, closed_forms):
    """Within its own doubt, on its first two grids that have one."""
    for found, doubts in islice(references(device), 2):
        for path, exact in closed_forms.items():
            error, doubt = np.linalg.norm(found[path] - exact), np.linalg.norm(doubts[path])
            assert error <= doubt <= 1e-3 * np.linalg.norm(exact), path


@pytest.mark.long
def test_the_reference_has_maxwells_mutual_inductance_and_force():
    rings = {"lower": Ring(0.9, 1.6, -1.2, -0.2), "upper": Ring(0.5, 1.1, 0.2, 0.7)}
    device = Device(
        {name: Part([((r.inner, r.outer), (r.bottom, r.top))]) for name, r in rings.items()},
        coils={name: Winding({name: 1}) for name in rings},
        supplies={name: Supply({name: 1}, 1) for name in rings},
        body=("upper",),
    )
    mutual, force = mutual_inductance(*rings.values()), axial_force(*rings.values())
    assert_reference_has(
        device, {"inductance/matrix/0/1": mutual, "forces/body/force": [0, 0, force]}
    )


def test_the_reference_has_the_field_and_the_loss_of_a_conducting_shell():
    parts = {"shell": Part([((0.05, 0.055), (-np.pi / 2, np.pi / 2))], conductivity=5e8)}
    device = Device(parts, is_polar=True, applied=(0, 1), frequency=50, probes=[(0.01, 0.02)])
    cavity, loss = conducting_shell(0.05, 0.055, 5e8, 100 * np.pi)
    assert_reference_has(device, {"probes/0/B": [0, 0, cavity], "losses/shell": loss})


def test_the_reference_has_the_loss_of_a_round_wire():
    sigma, radius, skin = 5.8e7, 0.01, 0.001
    device = Device(
        {"wire": Part([((0, radius), (0, 2 * np.pi))], conductivity=sigma)},
        depth=2,
        is_polar=True,
        coils={"wire": Winding({"wire": 1})},
        supplies={"wire": Supply({"wire": 1}, 1)},
        frequency=1 / (np.pi * MU_0 * sigma * skin**2),
    )
    ohms = wire_impedance(radius / skin).real * 2 / (sigma * np.pi * radius**2)
    assert_reference_has(device, {"losses/wire": ohms / 2})
