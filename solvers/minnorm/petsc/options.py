"""The -ksp_mn_* options."""

from dataclasses import dataclass

from petsc4py import PETSc

from ..iteration.tolerance import Tolerance, checked_rcond
from .system import EPS

_HELP = {
    "polish": "Go past the accuracy floor of one pass, and estimate the error",
    "rtol": "Bound on the estimated relative error (default: aim at 1e-10, accept 1e-6)",
    "rcond": "Singular values up to this share of the largest count as zero",
    "monitor": "Print the outcome of the refinement after each solve",
}


@dataclass(frozen=True)
class Settings:
    polish: bool
    rtol: float | None
    rcond: float | None
    monitor: bool = False

    def with_options(self, ksp: PETSc.KSP) -> "Settings":
        """These settings, overridden by the options under the KSP's prefix."""
        options = PETSc.Options(ksp.getOptionsPrefix())
        rtol = options.getReal("ksp_mn_rtol") if "ksp_mn_rtol" in options else self.rtol
        Tolerance.from_rtol(rtol, EPS)
        rcond = options.getReal("ksp_mn_rcond") if "ksp_mn_rcond" in options else self.rcond
        polish = options.getBool("ksp_mn_polish", self.polish)
        if checked_rcond(rcond) and not polish:
            raise ValueError("-ksp_mn_rcond needs the polish")
        return Settings(polish, rtol, rcond, options.getBool("ksp_mn_monitor", self.monitor))


def print_help(ksp: PETSc.KSP, settings: Settings) -> None:
    """petsc4py cannot register options, so -help gets its section from here."""
    if "help" not in PETSc.Options():
        return
    lines = ["Minimum-norm refinement (minnorm) options:"]
    for name, text in _HELP.items():
        value = getattr(settings, name)
        shown = "default" if value is None else str(value).upper()
        lines.append(f"  -{ksp.getOptionsPrefix() or ''}ksp_mn_{name}: <now {shown}> {text}")
    PETSc.Sys.Print("\n".join(lines), comm=ksp.getComm())
