"""Parameters, moves and the geometry, as settings."""

import pytest

from curlcurl import InputError
from curlcurl.case import build_case
from curlcurl.runs.stepping import has_study_per_step

COILS = """
[coils.a]
current = "I"
axis = [0, 0, 1]
[coils.b]
current = "-2 * I"
axis = [0, 0, 1]
"""


def case_of(folder, text, **flags):
    (folder / "case.toml").write_text(text)
    return build_case(folder / "case.toml", flags)


def test_one_parameter_drives_several_coils_in_one_study(tmp_path):
    case = case_of(tmp_path, f'geometry = "a.step"\n[parameters]\nI = [1, 3]\n{COILS}')
    assert (case.accuracy, case.degree, case.geometry) == (0.01, 2, str(tmp_path / "a.step"))
    steps = [(d.swept, {n: c.current for n, c in d.coils.items()}) for d in case.drives()]
    assert steps == [(1, {"a": 1, "b": -2}), (3, {"a": 3, "b": -6})]
    assert not has_study_per_step(case) and case.as_json()["parameters"] == {"I": (1, 3)}


def test_parameters_reach_formulas_but_no_names_and_a_flag_replaces_one(tmp_path):
    text = """
        mesh = "a.msh"
        forces = ["e"]
        probes = [["e", 1e3, "twice^2"]]
        [parameters]
        e = 5
        twice = "2 * e"
        [materials.e]
        remanence = "x * e, 1e3, -e"
    """
    case = case_of(tmp_path, text, parameters={"e": ["-1", "2"]})
    first, last = case.variants
    assert has_study_per_step(case) and first.forces == ("e",)
    assert first.probes == ((-1, 1e3, 4),) and last.probes == case.probes == ((2, 1e3, 16),)
    assert first.materials["e"].remanence == "x * (-1.0), 1e3, -(-1.0)"


@pytest.mark.parametrize(
    "text, cause",
    [
        ("[parameters]\nI = [1, 2]\nb = [1, 2]", "not parameters.I and parameters.b"),
        ("frequency = [1, 2]\n[parameters]\nI = [1, 2]", "not parameters.I and frequency"),
        ('frequency = "I"\n[parameters]\nI = [0, 2]', "cannot include the frequency 0"),
        ("[parameters]\nI = 1\ngap = 2", "'gap' changes nothing"),
        ("[parameters]\nII = 1", "unknown name 'I'. Did you mean 'II'"),
        ("[parameters]\nI = 1\nx = 1", "cannot be called 'x'"),
        ('[parameters]\n"a; Exit" = 1', "with a letter, then"),
        ("[parameters]\nI = \"__import__('os')\"", "unknown function|not allowed"),
        ("[parameters]\nI = []", "empty list"),
        ("parameters = 3", "must be a table"),
        ('mesh = "a.msh"\n[parameters]\nI = 1', "but not both"),
        ('pec = "none"\n[parameters]\nI = 1', "in open space"),
        ("[parameters]\nI = 1\n[moves.a]\nshift = [0, 1]", "must have 3 components"),
        ("[parameters]\nI = 1\n[moves.a]\nturn = {axis = [0, 0, 1]}", "needs 'degrees'"),
    ],
)
def test_bad_settings_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        case_of(tmp_path, f'geometry = "a.step"\n{text}\n{COILS}')


def test_the_parts_of_a_mesh_cannot_move(tmp_path):
    with pytest.raises(InputError, match="moves need the parts alone"):
        case_of(tmp_path, 'mesh = "a.geo"\nsource = "1, 0"\n[moves.a]\nshift = [0, 0, 1]')
