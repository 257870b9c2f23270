"""Which method to use, and the strategies that make it up."""

from firedrake.petsc import PETSc

from ..errors import InputError
from . import eddy, eddy_complex, strategies

# Unknowns above which each is faster than factorising A + s B.
_TREE_FROM = 20_000
_MULTIGRID_FROM = {"3D": 15_000, "2D, degree 1": 50_000, "2D": 200_000}
# In 3D, unknowns up to which a factorisation may take over from a multigrid that has failed.
_MOST_3D_FALLBACK = 300_000
_DIRECT: list[type[strategies.Strategy]] = [
    strategies.Refined,
    strategies.RefinedPastGradients,
    strategies.ProjectedFactor,
]
_MULTIGRID: list[type[strategies.Strategy]] = [strategies.Multigrid]
_EDDY_DIRECT: list[type[strategies.Strategy]] = [eddy_complex.CocgFactor, eddy.EddyFactor]
_EDDY_MULTIGRID: list[type[strategies.Strategy]] = [eddy_complex.CocgMultigrid, eddy.EddyMultigrid]


def choose_method(
    method: str, cell: str, degree: int, dofs: int, ranks: int, prefix: str, harmonic: bool = False
) -> str:
    """One of direct, tree and multigrid, or "custom" for a -pc_type that is no factorisation."""
    dimension = 3 if cell == "tetrahedron" else 2
    tree_applies = dimension == 2 and degree == 1 and ranks == 1 and not harmonic
    if method == "tree" and not tree_applies:
        raise InputError(
            "the method 'tree' needs a 2D mesh, degree 1 and a single rank, and no eddy currents"
        )
    given = PETSc.Options(prefix).getAll()
    if "pc_type" in given:
        return "direct" if given["pc_type"] in ("cholesky", "lu") else "custom"
    if method != "auto":
        return method
    if any(name.startswith(("pc_factor_", "mat_mumps_", "mat_cholmod_")) for name in given):
        return "direct"
    if harmonic and dimension == 2:
        return "direct"
    if tree_applies:
        return "tree" if dofs > _TREE_FROM else "direct"
    kind = "3D" if dimension == 3 else "2D, degree 1" if degree == 1 else "2D"
    # The smoother weakens as the degree rises, so a factorisation keeps up for longer.
    return "multigrid" if dofs > _MULTIGRID_FROM[kind] * max(degree - 2, 1) else "direct"


def section_method(prefix: str) -> str:
    is_factor = PETSc.Options(prefix).getAll().get("pc_type", "lu") in ("cholesky", "lu")
    return "direct" if is_factor else "custom"


def strategies_for(
    method: str, cell: str, dofs: int, harmonic: bool
) -> list[type[strategies.Strategy]]:
    """The strategies that make up a method, in the order in which they are tried."""
    direct, multigrid = (_EDDY_DIRECT, _EDDY_MULTIGRID) if harmonic else (_DIRECT, _MULTIGRID)
    fallback = direct if cell != "tetrahedron" or dofs <= _MOST_3D_FALLBACK else []
    orders: dict[str, list[type[strategies.Strategy]]] = {
        "direct": direct,
        "tree": [strategies.Tree, *fallback],
        "multigrid": [*multigrid, *fallback],
        "custom": [eddy.EddyCustom if harmonic else strategies.Custom],
    }
    return orders[method]
