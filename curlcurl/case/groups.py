"""How a name in a setting is matched, and the table [groups], which names sets of regions."""

import unicodedata
from collections.abc import Iterable, Mapping

from ..aliases import Unchecked
from ..errors import InputError
from .values import by_name, is_list, label

# The regions of each group. A group among them is replaced by its own.
Members = Mapping[str, tuple[str, ...]]


def normal(name: str) -> str:
    """The name in one spelling, since an accent can be one character or two."""
    return unicodedata.normalize("NFC", name).strip()


def folded(name: str) -> str:
    return normal(name).casefold()


def spelling_of(key: str, names: Iterable[str], kind: str) -> str | None:
    """The name that is the key, or else the only one that is so in another letter case."""
    alike = sorted({normal(name) for name in names if folded(name) == folded(key)})
    if normal(key) in alike:
        return normal(key)
    if len(alike) > 1:
        raise InputError(f"the {kind} '{key}' could be any of {', '.join(alike)}")
    return alike[0] if alike else None


def members_of(key: str, groups: Members) -> tuple[str, ...]:
    """Those of the group of this name, or else the name itself."""
    return next((own for name, own in groups.items() if folded(name) == folded(key)), (key,))


def groups_setting(value: Unchecked, what: str) -> Members:
    given: dict[str, tuple[str, ...]] = by_name(_listed)(value, what)
    names: dict[str, str] = {}
    for name in given:
        if not any(map(str.isalpha, name)):
            raise InputError(f"a group cannot be called '{name}': give it a name with a letter")
        if not name.isprintable() or '"' in name:
            raise InputError(f"name the group {name!r} with no quote and no control character")
        if names.setdefault(folded(name), name) != name:
            raise InputError(f"the groups '{names[folded(name)]}' and '{name}' have one name")

    def regions_of(group: str) -> tuple[str, ...]:
        reached = list(given[group])
        for member in reached:  # which grows
            if folded(member) == folded(group):
                raise InputError(f"the group '{group}' contains itself: give it a name of its own")
            reached += [each for each in members_of(member, given) if each not in reached]
        return tuple(member for member in reached if folded(member) not in names)

    return {normal(name): regions_of(name) for name in given}


def _listed(value: Unchecked, what: str) -> tuple[str, ...]:
    names = value if is_list(value) else [value]
    if len(names) == 0 or isinstance(value, Mapping):
        raise InputError(f'{what} must be a list of regions, such as ["hub", "magnet"]')
    return tuple(dict.fromkeys(label(name, f"a region in {what}") for name in names))
