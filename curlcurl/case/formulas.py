"""Users' formulas, such as "-y, x^2": parsed through a whitelist and never evaluated as code."""

import ast
import math
import operator
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from types import ModuleType
from typing import TYPE_CHECKING, Any

from ..errors import InputError, unknown
from .parameters import filled_in, known_names

if TYPE_CHECKING:
    from firedrake import MeshGeometry as Mesh
    from ufl.core.expr import Expr as Expression

MAX_LENGTH, MAX_DEPTH, MAX_EXPONENT = 2000, 100, 64
COORDINATES = ("x", "y", "z")

_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: lambda value: value,
}
_COMPARISONS: dict[type, str] = {
    ast.Lt: "lt",
    ast.LtE: "le",
    ast.Gt: "gt",
    ast.GtE: "ge",
    ast.Eq: "eq",
    ast.NotEq: "ne",
}
# Name: the number of arguments, the function of numbers, and the function of (ufl, arguments).
_FUNCTIONS: dict[str, tuple[int, Callable[..., Any], Callable[..., Any]]] = {
    **{
        name: (1, getattr(math, name), lambda ufl, a, name=name: getattr(ufl, name)(a))
        for name in "sin cos tan asin acos atan sinh cosh tanh exp sqrt erf".split()  # noqa: SIM905
    },
    "log": (1, math.log, lambda ufl, a: ufl.ln(a)),
    "ln": (1, math.log, lambda ufl, a: ufl.ln(a)),
    "log10": (1, math.log10, lambda ufl, a: ufl.ln(a) / math.log(10)),
    "abs": (1, abs, lambda ufl, a: getattr(ufl, "absolute", abs)(a)),
    "sign": (1, lambda a: (a > 0) - (a < 0), lambda ufl, a: ufl.sign(a)),
    "atan2": (2, math.atan2, lambda ufl, a, b: ufl.atan2(a, b)),
    "hypot": (2, math.hypot, lambda ufl, a, b: ufl.sqrt(a**2 + b**2)),
    "min": (2, min, lambda ufl, a, b: ufl.min_value(a, b)),
    "max": (2, max, lambda ufl, a, b: ufl.max_value(a, b)),
    "where": (
        3,
        lambda test, a, b: a if test else b,
        lambda ufl, test, a, b: ufl.conditional(ufl.ne(test, 0), a, b),
    ),
}
RESERVED_NAMES = frozenset({*COORDINATES, "pi", *_FUNCTIONS})
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u03c0": "pi", "\u00a0": " ", "\n": " ", "\r": " "})

# A checked formula: a number, or a function of the ufl module, or its like, and the variables.
Term = float | Callable[[Any, "Expression"], "Expression"]


class _InForms:
    """UFL's functions. It lists the numbers that it meets, and gives any `entries` for them."""

    def __init__(self, ufl: ModuleType, entries: "Expression | None" = None) -> None:
        self._ufl, self._entries = ufl, entries
        self.numbers: list[float] = []

    def __getattr__(self, name: str) -> Any:
        return getattr(self._ufl, name)

    def number(self, value: float) -> "Expression":
        self.numbers.append(value)
        return value if self._entries is None else self._entries[len(self.numbers) - 1]


@dataclass(frozen=True)
class Formula:
    """The components of a checked formula. Checking needs no Firedrake."""

    what: str
    text: str
    terms: tuple[Term, ...]
    uses_z: bool

    def require_dimension(self, dimension: int) -> None:
        if len(self.terms) != dimension:
            raise InputError(
                f"{self.what} '{self.text}' has {len(self.terms)} component(s), "
                f"but the mesh is {dimension}D and needs {dimension}"
            )
        if self.uses_z and dimension == 2:
            raise InputError(f"{self.what} '{self.text}' uses z, but the mesh is 2D")

    def as_vector(self, mesh: "Mesh", x: "Expression | None" = None) -> "Expression":
        """`x` takes the place of the coordinates.

        The numbers are the entries of one `Constant`, so other values need no new kernel.
        """
        import firedrake
        import ufl

        x = ufl.SpatialCoordinate(mesh) if x is None else x
        if len(x) > mesh.geometric_dimension and len(self.terms) != 3:
            raise InputError(f"{self.what} '{self.text}' needs 3 components, in a section too")
        self.require_dimension(len(x))
        literal = _InForms(ufl)
        try:
            for term in self.terms:
                _bind(term, literal, x)
        except (ArithmeticError, ValueError):
            raise InputError(f"{self.what} '{self.text}' is not finite") from None
        variable = _InForms(ufl, firedrake.Constant(literal.numbers or [0.0]))
        return ufl.as_vector([_bind(term, variable, x) for term in self.terms])

    def as_z_component(self, mesh: "Mesh") -> "Expression":
        """The last of three components, on a 2D mesh."""
        return replace(self, terms=self.terms[1:]).as_vector(mesh)[1]


def parse(text: str, what: str, variables: Sequence[str] = COORDINATES) -> Formula:
    if len(text) > MAX_LENGTH:
        raise InputError(f"{what} is longer than {MAX_LENGTH} characters")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SyntaxWarning)
            cleaned = filled_in(text.translate(_TYPOGRAPHY)).replace("^", "**").strip()
            tree = ast.parse(cleaned, mode="eval").body
        components = tree.elts if isinstance(tree, ast.Tuple | ast.List) else [tree]
        terms = tuple(_term(component, 0, variables) for component in components)
    except InputError as error:
        raise InputError(f"{what} '{text}': {error}") from None
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"{what} '{text}' is not a formula such as \"2*x - sin(pi*y)\"") from None
    uses_z = any(isinstance(node, ast.Name) and node.id == "z" for node in ast.walk(tree))
    return Formula(what, text, terms, uses_z)


def parse_number(text: str, what: str) -> float:
    """A constant formula, such as 4e-7*pi."""
    terms = parse(text, what).terms
    if len(terms) != 1 or not isinstance(terms[0], float):
        raise InputError(f"{what} '{text}' must be a single number")
    return terms[0]


def _term(node: ast.expr, depth: int, variables: Sequence[str]) -> Term:
    if depth > MAX_DEPTH:
        raise InputError(f"it is nested more than {MAX_DEPTH} deep")

    def terms(*children: ast.expr) -> list[Term]:
        return [_term(child, depth + 1, variables) for child in children]

    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return _combine(float, float, [value])
        case ast.Name(id="pi"):
            return math.pi
        case ast.Name(id=name):
            if name not in variables:
                raise unknown("name", name, [*variables, "pi", *known_names()])
            return lambda ufl, x: x[variables.index(name)]
        case ast.BinOp(left, ast.Pow(), right):
            return _power(*terms(left, right))
        case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
            return _arithmetic(_ARITHMETIC[type(op)], terms(left, right))
        case ast.UnaryOp(ast.Not(), operand):
            return _compare("eq", terms(operand)[0], 0.0)
        case ast.UnaryOp(sign, operand) if type(sign) in _ARITHMETIC:
            return _arithmetic(_ARITHMETIC[type(sign)], terms(operand))
        case ast.Compare(left, ops, others) if all(type(op) in _COMPARISONS for op in ops):
            sides = terms(left, *others)
            names = (_COMPARISONS[type(op)] for op in ops)
            return _fold("min", list(map(_compare, names, sides, sides[1:])))
        case ast.BoolOp(junction, values):
            truths = [_compare("ne", term, 0.0) for term in terms(*values)]
            return _fold("min" if isinstance(junction, ast.And) else "max", truths)
        case ast.IfExp(test, body, otherwise):
            return _call("where", terms(test, body, otherwise))
        case ast.Call(ast.Name(id=name), arguments, []):
            return _call(name, terms(*arguments))
    raise InputError(f"'{ast.unparse(node)}' is not allowed in a formula")


def _call(name: str, arguments: list[Term]) -> Term:
    if name not in _FUNCTIONS:
        raise unknown("function", name, _FUNCTIONS)
    count, numeric, symbolic = _FUNCTIONS[name]
    if len(arguments) != count:
        raise InputError(f"{name} takes {count} argument(s), not {len(arguments)}")
    return _combine(numeric, symbolic, arguments)


def _fold(name: str, terms: list[Term]) -> Term:
    if len(terms) > MAX_DEPTH:
        raise InputError(f"it chains more than {MAX_DEPTH} conditions")
    return reduce(lambda a, b: _call(name, [a, b]), terms)


def _arithmetic(function: Callable[..., Any], operands: list[Term]) -> Term:
    return _combine(function, lambda ufl, *values: function(*values), operands)


def _compare(name: str, left: Term, right: Term) -> Term:
    """A comparison is 1 where it holds and 0 elsewhere."""

    def symbolic(ufl: ModuleType, a: "Expression", b: "Expression") -> "Expression":
        return ufl.conditional(getattr(ufl, name)(a, b), 1.0, 0.0)

    return _combine(getattr(operator, name), symbolic, [left, right])


def _power(base: Term, exponent: Term) -> Term:
    if isinstance(exponent, float) and abs(exponent) > MAX_EXPONENT:
        raise InputError(f"the exponent {exponent:g} is beyond the limit of {MAX_EXPONENT}")
    if callable(base) and isinstance(exponent, float) and exponent.is_integer():
        # UFL chooses the quadrature by a polynomial's degree, which it takes only from an int.
        return lambda ufl, x: base(ufl, x) ** int(exponent)
    return _combine(math.pow, lambda ufl, a, b: a**b, [base, exponent])


def _combine(
    numeric: Callable[..., Any], symbolic: Callable[..., Any], operands: Sequence[Term]
) -> Term:
    """Numbers are folded at once, so that overflow and division by zero are caught here."""
    if any(callable(operand) for operand in operands):
        return lambda ufl, x: symbolic(ufl, *(_bind(operand, ufl, x) for operand in operands))
    try:
        value = float(numeric(*operands))
    except (ArithmeticError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError("it is not finite")
    return value


def _bind(term: Term, ufl: Any, x: "Expression") -> "Expression":
    if callable(term):
        return term(ufl, x)
    return ufl.number(term) if isinstance(ufl, _InForms) else term
