"""The public names with their signatures. Run at a release, it prints that one's interface.json."""

import dataclasses
import enum
import inspect
import json

import curlcurl
import minnorm
import minnorm.petsc


def parameters(function):
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(kind):
    if issubclass(kind, enum.Enum):
        return sorted(f"{each.name}: {each.value}" for each in kind)
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return sorted({*(f.name for f in fields), *(n for n in vars(kind) if not n.startswith("_"))})


def describe():
    found = {}
    for module in (curlcurl, minnorm, minnorm.petsc):
        for name in module.__all__:
            value = getattr(module, name)
            entry = found[f"{module.__name__}.{name}"] = {}
            if inspect.isclass(value):
                entry["members"] = members(value)
            if inspect.isfunction(value) or dataclasses.is_dataclass(value):
                entry["parameters"] = parameters(value)
    return found


if __name__ == "__main__":
    entries = (f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in describe().items())
    print("{\n" + ",\n".join(entries) + "\n}")
