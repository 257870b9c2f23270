"""The command line's grammar. Importing it is cheap, so that --help answers at once."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from .. import __version__
from ..case.settings import EVERYWHERE, MAX_DEGREE, METHODS, MODELS
from ..errors import InputError
from .example_command import example_names

_EPILOG = """\
Options with one dash go to PETSc and override every default: -ksp_monitor, -ksp_view,
-ksp_minres_nutol 1e-2, -ksp_mn_polish, -options_file FILE, -log_view; -help lists them all.
Exit status: 0 solved, 1 not converged or accuracy not reached, 2 bad input."""
_SWITCHES = (
    "--help",
    "--version",
    "--ignore-memory",
    "--curved",
    "--no-curved",
    "--allow-mesh-faults",
    "--error-bars",
    "--no-error-bars",
)
_COMMANDS = ("paper", "solve", "check", "example", "view")
_PETSC_OPTION = re.compile(r"-[A-Za-z]\w+")
_REGION = re.compile(r"([^=<>!]+)=(?!=)(.*)", re.DOTALL)


class Finished(Exception):
    """--help or --version: the message is all there is to do."""


class _Parser(argparse.ArgumentParser):
    """A parser that neither prints nor exits, since under MPI only one rank may speak."""

    def __init__(self, **settings: Any) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(epilog=_EPILOG, formatter_class=formatter, allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")

    def _print_message(self, message: str, file: object = None) -> None:
        raise Finished(message)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="curlcurl",
        description="Solve curl(curl(u) / mu) = f with no gauge and no cleaning of the source.",
    )
    parser.add_argument("--version", action="version", version=f"curlcurl {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    about = "the Maxwell experiment of Liu, Milzarek and Roosta"
    paper = commands.add_parser("paper", help=about, description=f"Run {about}.")
    add = paper.add_argument
    add("--n", type=int, default=100, help="squares along each side (default 100)")
    add("--seed", type=int, default=0, help="of the noise (default 0)")
    add("--every", type=int, metavar="K", help="also write every K-th iterate, as a time series")
    add("--out", metavar="DIR", default="results/paper", help="(default results/paper)")

    about = "a magnetic field or device on your own mesh"
    solve = commands.add_parser("solve", help=about, description=f"Solve {about}.")
    about = "describe a mesh and find what solve would refuse, without solving"
    check = commands.add_parser("check", help=about, description=f"{about.capitalize()}.")
    for command in (solve, check):
        _add_case_flags(command.add_argument)
    about = "save a picture of the parts, with their names and the coils' directions"
    check.add_argument("--picture", metavar="FILE.png", help=about)
    for command in (paper, solve, check):
        command.add_argument(
            "--ignore-memory", action="store_true", help="run even if it seems too large to fit"
        )

    about = "copy an example case to start from"
    add = commands.add_parser(
        "example", help=about, description=f"{about.capitalize()}."
    ).add_argument
    add("name", nargs="?", default="plunger", choices=example_names(), help="(default plunger)")
    add("folder", nargs="?", metavar="DIR", help="(default: the example's name)")

    about = "open a results folder in ParaView, or render it"
    add = commands.add_parser("view", help=about, description=f"O{about[1:]}.").add_argument
    add("folder", nargs="?", metavar="DIR", default="results/solve", help="(default results/solve)")
    add("--save", metavar="FILE", help="render a picture (.png) or a film (.ogv), with no window")
    add("--phase", type=float, default=0, metavar="DEGREES", help="of eddy currents, with --save")
    return parser


def _add_case_flags(add: Callable[..., Any]) -> None:
    add("case", nargs="?", metavar="CASE.toml", help="a case file; flags override it")
    add("--mesh", metavar="FILE|square:N|cube:N", help=".geo, .msh, .vtu and many more")
    add("--geometry", metavar="FILE", help="the parts alone, as STEP, IGES, BREP, DXF or .geo")
    about = "solve a long or a round device on its section (default 3d)"
    add("--model", metavar="|".join(MODELS), help=about)
    about = "set a parameter; several values are a sweep"
    add("--parameter", action="append", dest="parameters", metavar="NAME=VALUE[,...]", help=about)
    add("--source", action="append", metavar='[REGION=]"fx, fy[, fz]"', help="current density")
    add("--mu", action="append", metavar="[REGION=]VALUE", help="permeability (default 1)")
    add("--pec", metavar="all|none|TAG,...", help="where u x n = 0 (default all)")
    about = "adapt the mesh until each error bar is within this share, such as 0.01"
    add("--accuracy", metavar="SHARE", help=about)
    add("--max-unknowns", metavar="N", help="stops the adapting (default: what the memory holds)")
    about = "estimate the mesh's error (default for a device, and with --accuracy)"
    add("--error-bars", action=argparse.BooleanOptionalAction, help=about)
    about = f"of the elements, 1 to {MAX_DEGREE} (default 1, or 2 with --accuracy)"
    add("--degree", type=int, metavar="K", help=about)
    add("--refine", type=int, metavar="L", help="levels of uniform refinement (default 0)")
    add("--scale", metavar="S", help="multiplies the mesh; formulas and probes use the result")
    add("--exact", metavar='"ux, uy[, uz]"', help="a known solution, to report the error")
    add("--probe", action="append", dest="probes", metavar="x,y[,z]", help="report u, B, H there")
    add("--method", metavar="|".join(METHODS), help="the preconditioner (default auto, by size)")
    add("--frequency", metavar="HZ[,HZ...]", help="of a device, for eddy currents; 0 is static")
    add("--slice", metavar="AXIS[=LEVEL]", help="the plane of the pictures, such as y=0.01")
    add("--out", metavar="DIR", help="(default results/solve)")
    about = "mesh a .geo at second order; --no-curved straightens curved cells"
    add("--curved", action=argparse.BooleanOptionalAction, help=about)
    about = "go on, with a warning, where parts are not joined or groups are empty"
    add("--allow-mesh-faults", action="store_true", default=None, help=about)


def parse_arguments(arguments: Sequence[str]) -> tuple[argparse.Namespace, list[str]]:
    """Our own arguments, and the words for PETSc."""
    ours: list[str] = []
    petsc: list[str] = []
    words = list(arguments)
    while words:
        word = words.pop(0)
        if _PETSC_OPTION.fullmatch(word):
            petsc.append(word)
            if words and _is_petsc_value(words[0], have_command=bool(ours)):
                petsc.append(words.pop(0))
        elif word.startswith("--") and "=" not in word and word not in _SWITCHES and words:
            # Joined, a value such as "-y, x" cannot be taken for an option.
            ours.append(word if re.match(r"--[a-z]{2}", words[0]) else f"{word}={words.pop(0)}")
        else:
            ours.append(word)
    return _parser().parse_args(ours), petsc


def _is_petsc_value(word: str, have_command: bool) -> bool:
    # After -ksp_monitor, PETSc would take a case file for its output file, and overwrite it.
    if word.lower().endswith(".toml") or (not have_command and word in _COMMANDS):
        return False
    return not re.match(r"--|-[A-Za-z]", word)


def case_flags(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, in the shape of a case file's entries."""
    skipped = ("command", "case", "ignore_memory", "picture")
    flags = {k: v for k, v in vars(arguments).items() if v is not None and k not in skipped}
    for key in ("source", "mu"):
        if key in flags:
            flags[key] = dict(map(_split_region, flags[key]))
    if "," in flags.get("frequency", ""):
        flags["frequency"] = flags["frequency"].split(",")
    if "parameters" in flags:
        flags["parameters"] = dict(map(_split_parameter, flags["parameters"]))
    return flags


def _split_parameter(text: str) -> tuple[str, str | list[str]]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--parameter must be like gap=0.001, not {text!r}")
    return name.strip(), value.split(",") if "," in value else value


def _split_region(text: str) -> tuple[str, str]:
    match = _REGION.fullmatch(text)
    return (match[1].strip(), match[2]) if match else (EVERYWHERE, text)
