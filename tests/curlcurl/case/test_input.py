"""Formulas, case files and the command line's grammar."""

import math

import firedrake as fd
import pytest

from curlcurl import InputError
from curlcurl.case import Case, build_case, read_case
from curlcurl.case.formulas import parse, parse_number
from curlcurl.case.settings import checked
from curlcurl.cli.arguments import case_flags, parse_arguments

X, Y = 0.3, 0.7


@pytest.mark.parametrize(
    "text, value",
    [
        ("-y", -Y),
        ("-x^2 + 2^-1 * y**3", -(X**2) + Y**3 / 2),
        ("2^3^2 * x", 512 * X),
        ("sin(pi*x) * exp(-y) / sqrt(abs(x - y))", math.sin(math.pi * X) * math.exp(-Y) / 0.4**0.5),
        ("atan2(y, x) + log(y) + log10(x)", math.atan2(Y, X) + math.log(Y) + math.log10(X)),
        ("hypot(x, y) * sign(-x) + min(x, 1) + max(x, y)", X + Y - math.hypot(X, Y)),
        ("(x < 0.5) + 2*(y <= 0.5) + 4*(0 < x < y) + 8*(0 < y < x)", 5),
        ("(x > 0 and y > 1) + 2*(x > 0 or y > 1) + 4*(not x > 0)", 2),
        ("where(x > y, 1, 2) + (10 if x != y else 20)", 12),
        ("\u2212x * \u03c0", -X * math.pi),
    ],
)
def test_formulas(text, value):
    field = parse(f"{text}, 0", "f").as_vector(fd.UnitSquareMesh(1, 1))
    assert field[0]((X, Y)) == pytest.approx(value)


@pytest.mark.parametrize(
    "text, message",
    [
        ("__import__('os').getcwd()", "not allowed"),
        ("x.real", "not allowed"),
        ("(lambda: 1)()", "not allowed"),
        ("'a' * 3", "not allowed"),
        ("1j", "not allowed"),
        ("eval(x)", "unknown function"),
        ("t", "unknown name 't'.* x, y, z, pi"),
        ("sin(x, y)", "takes 1"),
        ("9^9^9", "exponent"),
        ("x^1000", "exponent"),
        ("(1e300)^9", "not finite"),
        ("1e999", "not finite"),
        ("1/0", "not finite"),
        ("(-1)^0.5", "not finite"),
        ("-" * 200 + "x", "nested"),
        ("(" * 900 + "x" + ")" * 900, "not a formula"),
        ("x+" * 2000, "longer"),
        ("2x", "not a formula"),
        ("", "not a formula"),
    ],
)
def test_bad_formulas(text, message):
    with pytest.raises(InputError, match=message):
        parse(text, "f")


def test_numbers_may_be_formulas():
    assert parse_number("4e-7*pi", "mu") == 4e-7 * math.pi
    with pytest.raises(InputError, match="single number"):
        parse_number("x", "mu")


CASE = """\
format = 1
mesh = "maillé/ring.msh"
pec = ["inner", 2]
degree = 2
refine = 1
scale = 1e-3
method = "direct"
exact = "0, x"
probes = [[0, 0.5]]
out = "there"

[source]
"*" = "0, 1"
coil = ["-y", "x"]

[mu]
"fer doux" = "1000 * 2"

[petsc]
ksp_monitor = true
ksp_max_it = 50
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_format_1_case_file_in_any_encoding(tmp_path, encoding, newline):
    (tmp_path / "case.toml").write_text(CASE, encoding=encoding, newline=newline)
    assert read_case(tmp_path / "case.toml") == Case(
        mesh=str(tmp_path / "maillé/ring.msh"),
        source={"*": "0, 1", "coil": "-y, x"},
        mu={"fer doux": 2000},
        pec=("inner", "2"),
        degree=2,
        refine=1,
        scale=1e-3,
        method="direct",
        exact="0, x",
        probes=((0, 0.5),),
        out=str(tmp_path / "there"),
        petsc={"ksp_monitor": None, "ksp_max_it": "50"},
    )


@pytest.mark.parametrize(
    "text, message",
    [
        ("degre = 2", "unknown key 'degre'. Did you mean 'degree'.* mesh, source"),
        ("degree = 1.5", "whole number"),
        ("mu = -1", "positive"),
        ("mu = nan", "finite"),
        ("[mu]\niron = true", "region 'iron' must be a number"),
        ("probes = [0, 1]", "list of points"),
        ("format = 2", "format 2"),
        ("mesh = ", "case.toml: Invalid value"),
        ("", "empty"),
        ("probes = " + "[" * 5000 + "]" * 5000, "nested up to 20 deep"),
        ("mu = " + "{a = " * 5000 + "1" + "}" * 5000, "nested up to 20 deep"),
        ("format" + ".a" * 2000 + " = 1", "nested up to 20 deep"),
        (f"frequency = {list(range(1, 1002))}", "1,001 values, and a sweep may have up to 1,000"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_case_files(tmp_path, text, message):
    (tmp_path / "case.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_case(tmp_path / "case.toml")


def test_flags_override_the_case_file(tmp_path):
    path = tmp_path / "case.toml"
    path.write_text(CASE)
    words = ["solve", "-ksp_monitor", str(path), "--source", "-y, x >= 0", "--mu", "air=3"]
    arguments, petsc = parse_arguments(
        [*words, "-ksp_atol", "-1", "--probe", "-1,2", "--degree", "3"]
    )
    case = build_case(path, case_flags(arguments))
    assert (arguments.case, petsc) == (str(path), ["-ksp_monitor", "-ksp_atol", "-1"])
    assert (case.source, case.mu) == ({"*": "-y, x >= 0"}, {"fer doux": 2000, "air": 3})
    assert (case.probes, case.degree, case.refine) == (((-1, 2),), 3, 1)


def test_the_limits_hold_in_python_too():
    deep = [0]
    for _ in range(5000):
        deep = [deep]
    with pytest.raises(InputError, match="nested up to 20 deep"):
        checked({"probes": deep})
    with pytest.raises(InputError, match="a sweep may have up to 1,000"):
        checked({"coils": {"a": {"current": range(10**9), "axis": [0, 0, 1]}}})
