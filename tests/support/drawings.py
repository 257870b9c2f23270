"""Flat drawings for tests, and what Gmsh makes of their scripts."""

import json
from types import SimpleNamespace

from curlcurl.case import build_case
from running import python

_MEASURE = """
import gmsh, json, sys
gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
gmsh.merge(sys.argv[1])
model, unit, found = gmsh.model, float(sys.argv[2]), {"areas": {}, "centres": {}}
for group in model.getPhysicalGroups():
    tags, name = model.getEntitiesForPhysicalGroup(*group), model.getPhysicalName(*group)
    areas = [model.occ.getMass(2, tag) for tag in tags]
    centres = [model.occ.getCenterOfMass(2, tag) for tag in tags]
    found["areas"][name] = sum(areas) * unit**2
    moments = [sum(a * c[axis] for a, c in zip(areas, centres)) for axis in (0, 1)]
    found["centres"][name] = [moment / sum(areas) * unit for moment in moments]
found["curves"] = [model.getType(*each) for each in model.getEntities(1)]
lower = model.getEntities(0) + model.getEntities(1)
found["strays"] = sum(not len(model.getAdjacencies(*each)[0]) for each in lower)
model.mesh.generate(2)
print(json.dumps(found))
"""


def flat_case(**keys):
    return build_case(None, {"model": "planar", **keys}, needs_source=False)


def measured(script, folder):
    """The `areas` and `centres` of its parts in millimetres, and the kinds of its `curves`."""
    path = folder / "flat.geo"
    path.write_text('SetFactory("OpenCASCADE");\n' + script.text, "utf-8")
    done = python("-c", _MEASURE, str(path), repr(script.unit * 1e3))
    assert done.returncode == 0, done.stderr
    found = SimpleNamespace(**json.loads(done.stdout))
    assert found.strays == 0
    return found
