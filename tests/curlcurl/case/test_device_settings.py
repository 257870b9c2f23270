"""A device's case file."""

import pytest

from curlcurl import InputError
from curlcurl.case import build_case
from curlcurl.cli.arguments import case_flags, parse_arguments
from curlcurl.physics.circuits import Network

COIL = "[coils.a]\ncurrent = 1\naxis = [0, 0, 1]\n"
IDLE = "[coils.a]\naxis = [0, 0, 1]\n"
CIRCUIT = '[circuits.c]\nseries = ["a"]\nvoltage = 1\n'
LINE = "from = [0, 0]\nto = [1, 0]\n"


def case_of(folder, text, *words):
    (folder / "case.toml").write_text(f'mesh = "m.geo"\n{text}')
    return build_case(folder / "case.toml", case_flags(parse_arguments(["solve", *words])[0]))


@pytest.mark.parametrize(
    "text, message",
    [
        ("mu = 2\n" + COIL, "mu cannot be given"),
        ("[materials.a]\nmu_r = 2", "nothing drives the field"),
        ("[materials.a]\nremanence = [0, 0, 0]", "nothing drives the field"),
        ('source = "x, y"\nforces = ["a"]', "forces are for a device"),
        ("materials = 3", "table by name"),
        ("[materials]\na = 3", "materials.a must be a table"),
        ("[materials.a]\nmur = 2", "materials.a: unknown key 'mur'. Did you mean 'mu_r'"),
        ("[materials.a]\nmu_r = 0", "materials.a.mu_r must be positive"),
        ("[materials.a]\nconductivity = -1", "must not be negative"),
        ("[materials.a]\nmu_r = 2\nbh = [[1, 0.1], [9, 0.2]]", "both bh and mu_r"),
        ("[materials.a]\nbh = [[0.5, 100], [1, 300]]", "row 1 .*Each pair is H in A/m, then B"),
        ("[materials.a]\nbh = [1, 2]", "list of \\[H, B\\] pairs"),
        ('[materials.a]\nbh = "none.csv"', "none.csv does not exist"),
        ('[materials.a]\nremanence = "open(x), 0, 0"', "unknown function 'open'"),
        ("[coils.a]\naxis = [0, 0, 1]", "the coil 'a' has no drive"),
        ("[coils.a]\ncurrent = 1", "which way its current runs"),
        (COIL + 'from = "b"\nto = "c"', "It has axis and from and to"),
        (COIL.replace("0, 1]", "0, 0]"), "has no direction"),
        (COIL + "turns = -3", "turns must be positive"),
        (COIL + "phase = 90", "needs a frequency"),
        (COIL.replace("= 1", "= []"), "empty list"),
        (COIL.replace("= 1", "= nan"), "finite"),
        ("frequency = [1, 2]\n" + COIL.replace("= 1", "= [1]"), "only one thing can be swept"),
        ("frequency = [0, 2]\n" + COIL, "cannot include 0"),
        (COIL + "voltage = 1", "coils.a has two drives"),
        (COIL + "solid = true\nresistance = 1", "coils.a is solid, so its resistance follows"),
        (COIL + "resistance = -1", "resistance must not be negative"),
        (COIL + CIRCUIT, "'a' has two drives, its own current and the circuit 'c'"),
        (IDLE + CIRCUIT + CIRCUIT.replace(".c]", ".d]"), "two drives, the circuits 'c' and 'd'"),
        (IDLE + CIRCUIT.replace('"a"', '"a", "-a"'), "'a' is in the circuit 'c' twice"),
        (IDLE + CIRCUIT.replace('"a"', '"-b"'), "circuits.c: unknown coil 'b'"),
        (IDLE + CIRCUIT.replace('["a"]', "[]"), "must be a list of coils"),
        (IDLE + CIRCUIT + 'parallel = ["a"]', "needs one of series and parallel"),
        (IDLE + CIRCUIT + "current = 1", "circuits.c has two drives"),
        (IDLE + CIRCUIT.replace("voltage", "resistance"), "no drive.*give voltage = 0"),
        (IDLE + CIRCUIT + "capacitance = 0", "capacitance must be positive"),
        (IDLE + CIRCUIT + "phase = 9", "the circuit 'c' has a phase"),
        ("frequency = 1\n[materials.m]\nremanence = [0, 0, 1]", "'m' is a magnet"),
        (
            "frequency = 1\n" + COIL + "[materials.s]\nbh = [[99, 1], [999, 2]]",
            "'s' is a B-H curve",
        ),
        ('frequency = 1\nexact = "x, y"\n' + COIL, "exact is a real field"),
        ("applied_field = [0, 1]", "3 components"),
        ('slice = "w = 1"', "slice must be like"),
        ('[lines."../a"]\n' + LINE, "becomes a file"),
        (f"[lines.a]\n{LINE}[lines.A]\n{LINE}", "letter case"),
        (f"[lines.a]\n{LINE}points = 1", "whole number from 2"),
        ("[lines.a]\nfrom = [0, 0]\nto = [0, 0]", "ends where it starts"),
        ("[fluxes.a]\ncorner = [0, 0]\nsides = [1, 0]", "two vectors"),
    ],
)
def test_bad_devices_are_refused_by_name(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        case_of(tmp_path, text)


def test_a_table_is_found_beside_its_case(tmp_path):
    (tmp_path / "steel.csv").write_text("1,100\n2,9000")
    case = case_of(tmp_path, COIL + '[materials.s]\nbh = "steel.csv"')
    assert case.materials["s"].bh == ((0, 0), (100, 1), (9000, 2))


def test_a_flag_sweeps_the_frequency_or_makes_the_run_static(tmp_path):
    text = "frequency = 50\n" + COIL
    drives = case_of(tmp_path, text + "phase = -90", "--frequency", "1,1e3").device.drives()
    assert [(d.frequency, *Network(d, {}).levels) for d in drives] == [(1, -1j), (1e3, -1j)]
    assert not case_of(tmp_path, text, "--frequency", "0").device.is_harmonic


@pytest.mark.parametrize(
    "text, words, curved",
    [
        (COIL, ["--degree", "2"], True),
        (COIL, [], None),
        (COIL, ["--degree", "2", "--no-curved"], False),
        (COIL, ["--degree", "2", "--mesh", "m.msh"], None),
        ('source = "x, y"', ["--degree", "2"], None),
    ],
)
def test_only_a_device_is_curved_by_default(tmp_path, text, words, curved):
    assert case_of(tmp_path, text, *words).second_order is curved
