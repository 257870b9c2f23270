"""Named numbers, which formulas and a .geo file's constants may use. One may be a list."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

# A name that is no part of a number such as 1e3.
_NAME = re.compile(r"(?<![\w.])[A-Za-z_]\w*")


@dataclass
class Scope:
    """The parameters' values at one step, and the names of those that a formula has used."""

    values: Mapping[str, float] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)


_scope: ContextVar[Scope | None] = ContextVar("parameters", default=None)


@contextmanager
def known(values: Mapping[str, float]) -> Iterator[Scope]:
    """Settings that are checked within this block may use these parameters."""
    token = _scope.set(scope := Scope(values))
    try:
        yield scope
    finally:
        _scope.reset(token)


def known_names() -> list[str]:
    return list((_scope.get() or Scope()).values)


def filled_in(formula: str) -> str:
    """The formula with the value of each known parameter in the place of its name."""
    scope = _scope.get() or Scope()

    def value(name: re.Match[str]) -> str:
        if name[0] not in scope.values:
            return name[0]
        scope.used.add(name[0])
        return f"({scope.values[name[0]]!r})"

    return _NAME.sub(value, formula)
