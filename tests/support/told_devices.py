"""Random devices for the tests of invariance. A new feature joins one of them."""

from dataclasses import replace

import numpy as np

import devices


def in_open_space(telling, rng, frequency=None):
    """A coil round a core, with a magnet above it, or at a frequency a second coil. In no
    symmetric place, so that no result is zero."""
    x, y = rng.uniform(0.002, 0.004, 2).tolist()

    def shapes(m):
        def box(number, *lengths):
            return f"Box({number}) = {{{', '.join(str(m * each) for each in lengths)}}};"

        return (
            box(1, -0.004, -0.004, -0.006, 0.008, 0.008, 0.012)
            + box(8, -0.01, -0.01, -0.003, 0.02, 0.02, 0.006)
            + box(9, -0.007, -0.007, -0.003, 0.014, 0.014, 0.006)
            + "BooleanDifference(2) = {Volume{8}; Delete;}{Volume{9}; Delete;};"
            + box(3, x - 0.004, y - 0.004, 0.011, 0.008, 0.008, 0.005)
        )

    name, settings = telling.name, telling.drawing(shapes, {"core": 1, "coil": 2, "magnet": 3})
    materials = {name("core"): {"mu_r": rng.uniform(5, 20)}}
    if frequency is None:
        strength = f"(1 + 40 * {telling.own_coordinate(0)})"
        remanence = ", ".join(f"{c} * {strength}" for c in telling.own_direction(0.6, 0, 0.8))
        materials[name("magnet")] = {"remanence": remanence}
    else:
        materials[name("magnet")] = {"conductivity": devices.conductivity(0.004, frequency)}
    sides = [telling.direction(0.006, 0, 0), telling.direction(0, 0.006, 0)]
    return settings | {
        "materials": settings["materials"] | materials,
        "coils": {
            name("coil"): {"turns": 100, "current": 30, "axis": telling.own_direction(0, 0, 1)}
        },
        "applied_field": telling.direction(*rng.uniform(0.01, 0.03, 3)),
        "frequency": frequency,
        "forces": [name("magnet")],
        "probes": [telling.point(0.001, 0, 0.002)],
        "fluxes": {"middle": {"corner": telling.point(-0.003, -0.003, 0), "sides": sides}},
        "accuracy": 0.15,
    }


def in_the_plane(telling, rng, regime):
    """A winding round a core, a magnet and a second winding with a load."""
    x, y = rng.uniform(0.0005, 0.0015, 2).tolist()
    discs = [(x, y, 0.003), (x, y, 0.004), (x, y, 0.005), (-0.007, 0, 0.0015)]
    discs += [(0, 0, 0.01), (0, 0, 0.012), (0, 0, 0.015)]

    def shapes(m):
        lines = (
            f"Disk({n}) = {{{m * x}, {m * y}, 0, {m * r}}};" for n, (x, y, r) in enumerate(discs, 1)
        )
        rings = {11: (2, "1"), 12: (3, "2"), 13: (5, "3, 4"), 14: (6, "5"), 15: (7, "6")}
        cuts = (
            f"BooleanDifference({n}) = {{Surface{{{outer}}};}}{{Surface{{{inner}}};}};"
            for n, (outer, inner) in rings.items()
        )
        spare = "Recursive Delete{Surface{2, 3, 5, 6, 7};}"
        return "\n".join([*lines, *cuts, spare, "Coherence;"])

    regions = {"core": 1, "pickup": 12, "magnet": 4, "coil": 14, "air": "11, 13, 15"}
    more = "Mesh.MeshSizeFromCurvature = 14; Mesh.MeshSizeExtendFromBoundary = 0;"
    name, settings = telling.name, telling.drawing(shapes, regions, "Surface", more)
    core, magnet = {"mu_r": rng.uniform(5, 20)}, {"mu_r": 1.05}
    coil = {"turns": 1000, "axis": [0, 0, 1], "resistance": 0.5, "voltage": rng.uniform(1, 2)}
    pickup = {"turns": 500, "axis": [0, 0, 1], "resistance": 0.2, "voltage": 0.3}
    if regime == "static":
        core = {"bh": devices.STEEL}
        magnet["remanence"] = f"0, 0, 1 + 50 * {telling.own_coordinate(0)}"
        settings["applied_field"] = [0, 0, 1e-3]
    else:
        core["conductivity"] = 1e6
    if regime == "harmonic":
        settings["frequency"] = 1000
    if regime == "transient":
        coil["voltage"] = f"{coil['voltage']} * sin(3000 * t)"
        settings["time"] = {"end": 1e-3, "frames": 2}
    return settings | {
        "materials": settings["materials"] | {name("core"): core, name("magnet"): magnet},
        "coils": {name("coil"): coil, name("pickup"): pickup},
        "pec": "none",
        "probes": [telling.point(x + 0.001, y), telling.point(-0.0075, 0.0005)],
    }


def in_a_section(telling, rng, model, regime):
    """A core, a magnet, a winding with two sides and a solid one with a load."""
    x = float(rng.uniform(0.006, 0.007))
    boxes = {
        "core": (0.001, -0.006, 0.003, 0.012),
        "coil": (x, -0.003, 0.003, 0.006),
        "back": (0.012, -0.005, 0.002, 0.004),
        "pickup": (0.005, 0.005, 0.002, 0.002),
        "home": (0.011, 0.006, 0.002, 0.003),
    }

    def shapes(m):
        lines = [f"Disk(6) = {{{m * 0.004}, {m * 0.011}, 0, {m * 0.002}}};"]
        for number, (left, bottom, *sides) in enumerate(boxes.values(), 1):
            lengths = ", ".join(str(m * each) for each in (left, bottom, 0, *sides))
            lines.append(f"Rectangle({number}) = {{{lengths}}};")
        return "\n".join(lines)

    is_round, name = model == "axisymmetric", telling.name
    regions = {region: number for number, region in enumerate([*boxes, "magnet"], 1)}
    if is_round and not telling.by_moves:
        # The drawing's y is the device's z.
        settings = replace(telling, turn=(0, 0, 0), shift=(0, telling.shift[2], 0))
        settings = settings.drawing(shapes, regions, "Surface")
    else:
        settings = telling.drawing(shapes, regions, "Surface")
    settings["geometry"] = settings.pop("mesh")

    def in_space(x, y):
        return (0.6 * x, 0.8 * x, y) if is_round else (x, y, 0)

    materials = {each: {"conductivity": 2e7} for each in ("pickup", "home")}
    materials |= {"core": {"mu_r": rng.uniform(5, 20)}, "magnet": {"conductivity": 1e7}}
    coil = {"turns": 300, "resistance": 0.5, "voltage": rng.uniform(1, 2)}
    pickup = {"solid": True, "voltage": 1e-3}
    if regime == "static":
        remanence = (
            {"radial": 0.6, "axial": 0.8} if is_round else telling.own_direction(0.6, 0.8, 0)
        )
        materials |= {"core": {"bh": devices.STEEL}, "magnet": {"remanence": remanence}}
    if regime != "transient":
        settings["applied_field"] = telling.direction(
            *((0, 0, 0.02) if is_round else (0.01, 0.02, 0))
        )
    if regime == "harmonic":
        settings["frequency"] = 1000
    if regime == "transient":
        coil["voltage"] = f"{coil['voltage']} * sin(3000 * t)"
        settings |= {"time": {"end": 1e-3, "frames": 2}, "accuracy": 0.03}
    sides = [
        telling.direction(*each)
        for each in (in_space(0.004, 0), (0, 0, 0.01) if model == "planar" else (-0.004, 0.003, 0))
    ]
    return settings | {
        "model": model,
        "degree": 3,
        "materials": settings["materials"] | {name(key): each for key, each in materials.items()},
        "coils": {
            name("coil"): coil | {"sides": [name("coil"), f"-{name('back')}"]},
            name("pickup"): pickup | {"sides": [name("pickup"), f"-{name('home')}"]},
        },
        "forces": [name("magnet")],
        "probes": [telling.point(*in_space(0.002, 0.001))],
        "fluxes": {"middle": {"corner": telling.point(*in_space(0.0005, 0)), "sides": sides}},
    }


def random_place(rng, dimension):
    """The keywords of a `Telling` that turns a device and shifts it by a few of its sizes."""
    turn, shift = rng.uniform(0.5, 1.5, 3), rng.uniform(-0.05, 0.05, 3)
    if dimension == 2:
        turn, shift = turn * [0, 0, 1], shift * [1, 1, 0]
    return {"turn": tuple(np.array(turn).tolist()), "shift": tuple(shift.tolist())}
