"""The folders of curlcurl import one way, and each keeps to its job."""

import ast
from importlib.util import resolve_name

import pytest

from running import ROOT

# Each may import only those after it. The package's other modules come last.
LAYERS = [
    "__main__",
    "cli",
    "__init__",
    "api",
    "runs",
    "output",
    "accuracy",
    "studies",
    "quantities",
    "physics",
    "linear",
    "fem",
    "meshes",
    "geometry",
    "case",
]
INTERNAL_MODULES = ("pyop2", "FIAT", "finat", "tsfc", "gem", "petsctools", "ctypes", "firedrake.")
INTERNAL_ATTRIBUTES = {
    *("dat", "cell_node_map", "cell_set", "node_set", "dof_dset", "finat_element"),
    *("topology", "topology_dm", "cell_closure", "exterior_facets", "interior_facets"),
}
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text())
    for path in (ROOT / "curlcurl").rglob("*.py")
}


def layer(module):
    name = (module + ".__init__").split(".")[1]
    return LAYERS.index(name) if name in LAYERS else len(LAYERS)


def imports(module, tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            # The version is a plain constant, which starts nothing.
            yield from (f"{base}.{each.name}" for each in node.names if each.name != "__version__")


def upward_imports(module, tree):
    ours = (name for name in imports(module, tree) if name.startswith("curlcurl."))
    return [name for name in ours if layer(name) < layer(module)]


def internals(module, tree):
    found = [name for name in imports(module, tree) if name.startswith(INTERNAL_MODULES)]
    # What `firedrake` itself exports is public.
    found = [name for name in found if not name.startswith("firedrake.") or name.count(".") > 1]
    found = [name for name in found if name != "firedrake.petsc.PETSc"]
    attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    own = {node.attr for node in attributes if getattr(node.value, "id", "") in ("self", "cls")}
    own |= {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
    for node in attributes:
        is_private = node.attr.startswith("_") and not node.attr.endswith("__")
        is_foreign = is_private and node.attr not in own and ast.unparse(node) != "os._exit"
        found += [node.attr] if is_foreign or node.attr in INTERNAL_ATTRIBUTES else []
    return found


def printing(module, tree):
    calls = (ast.unparse(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [name for name in calls if name in ("print", "sys.exit", "PETSc.Sys.Print")]


@pytest.mark.parametrize(
    "rule, exempt, breach",
    [
        (upward_imports, (), "from ..studies import study"),
        (internals, ("curlcurl.fem.",), "from pyop2 import op2"),
        (internals, ("curlcurl.fem.",), "from firedrake.cython import dmcommon"),
        (internals, ("curlcurl.fem.",), "u.dat.data"),
        (internals, ("curlcurl.fem.",), "mesh._tolerance"),
        (printing, ("curlcurl.cli.", "curlcurl.__main__", "curlcurl.geometry.worker"), "print(1)"),
    ],
)
def test_no_module_breaks_the_rule_and_one_that_did_would_be_seen(rule, exempt, breach):
    assert rule("curlcurl.physics.new", ast.parse(breach))
    found = {
        name: rule(name, tree) for name, tree in SOURCES.items() if not name.startswith(exempt)
    }
    assert {name: faults for name, faults in found.items() if faults} == {}


def test_every_folder_has_its_place():
    folders = {name.split(".")[1] for name in SOURCES if name.count(".") > 1}
    assert folders <= set(LAYERS)
