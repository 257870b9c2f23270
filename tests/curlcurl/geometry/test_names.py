"""A solid has all the names that its file gives it, and a setting reaches just those solids."""

import re
from pathlib import Path

import numpy as np
import pytest

from curlcurl import InputError
from curlcurl.case import build_case
from curlcurl.case.values import MU_0
from curlcurl.fem.cells import box_of
from curlcurl.geometry.naming import Lineage, own_names, paths_of
from curlcurl.geometry.sources import script_of
from curlcurl.geometry.step_entities import Entities
from curlcurl.physics.building import build_problem
from curlcurl.runs.first_mesh import FirstMesh

INPUTS = Path(__file__).with_name("inputs")


def case_of(name, **flags):
    if name.endswith(".toml"):
        return build_case(INPUTS / name, flags)
    return build_case(None, {"geometry": str(INPUTS / name), **flags}, needs_source=False)


def centres(model):
    """In millimetres."""
    return {part.name: (1e3 * part.box.mean(axis=0)).round(3).tolist() for part in model.parts}


def groups(model):
    return {name: [part.name for part in parts] for name, parts in model.groups.items()}


def test_a_move_takes_only_the_solids_of_its_physical_volume():
    model = script_of(case_of("pads.toml")).model
    assert centres(model) == {
        "tx": [0, 0, -4.75],
        "ferrite_1": [0, 0, -6.25],
        "shield_1": [0, 0, -7.5],
        "rx": [20, 0, 4.75],
        "ferrite_2": [20, 0, 6.25],
        "shield_2": [20, 0, 7.5],
    }
    assert groups(model) == {
        "ferrite": ["ferrite_1", "ferrite_2"],
        "shield": ["shield_1", "shield_2"],
        "receiver": ["rx", "ferrite_2", "shield_2"],
    }


def test_a_solid_keeps_its_material_when_another_of_its_names_moves_it():
    case, first = (
        case_of("half_moved.toml", groups={"ends": ["steel_1", 2]}),
        FirstMesh(None, False),
    )
    domain = first.domain(case, first.script(case))
    problem = build_problem(case, domain)

    def heights(cells):
        return (1e3 * box_of(domain.mesh, cells)[:, 2]).round(6).tolist()

    cells_of, is_steel = problem.domain.cells_of, problem.materials.mu_by_cell > 999 * MU_0
    assert (is_steel == cells_of("steel")).all() and heights(is_steel) == [0, 20]
    assert heights(cells_of("mover")) == [12, 20] and heights(cells_of("ends")) == [0, 17]
    assert heights(is_steel & cells_of("mover")) == [17, 20]
    assert heights(~problem.materials.is_plain) == [12, 17]
    for materials in ("steel", "mover"), ("mover", "magnet"):
        both = {name: {"mu_r": mu_r} for mu_r, name in enumerate(materials, 2)}
        with pytest.raises(InputError, match="two materials"):
            build_problem(
                case_of("half_moved.toml", materials=both, applied_field=[0, 0, 1]), domain
            )


def test_a_physical_volume_keeps_a_solid_that_has_another_name():
    script = script_of(case_of("two_names.toml"))
    lower, upper = script.model.parts
    regions = dict(re.findall(r'Physical Volume\("(\w+)", \d+\) = {(.*)}', script.text))
    assert regions["magnets"] == f"{lower.volumes[0]}, {upper.volumes[0]}"
    assert regions["upper"] == f"{upper.volumes[0]}" and centres(script.model)["upper"][2] == 20


def test_a_move_may_name_a_group_of_the_case_with_numbers_in_it():
    flags = {"groups": {"ends": ["Steel_1", 2]}, "moves": {"ENDS": {"shift": [1, 0, 0]}}}
    found = centres(script_of(case_of("half_moved.toml", **flags)).model)
    assert {name: centre[0] for name, centre in found.items()} == {
        "steel_1": 1005,
        "magnet": 1005,
        "mover_1": 5,
    }


@pytest.mark.parametrize(
    "flags, cause",
    [
        ({"moves": {"steel": {}, "mover": {}}}, "has two moves, 'steel' and 'mover'"),
        ({"groups": {"a": ["stel"]}, "moves": {"a": {}}}, "groups.a: unknown part 'stel'. Did"),
        ({"groups": {"a": ["Air"]}}, "has the air"),
    ],
)
def test_moves_and_groups_that_are_in_doubt_are_refused(flags, cause):
    with pytest.raises(InputError, match=cause):
        script_of(case_of("half_moved.toml", **flags))


@pytest.mark.parametrize(
    "name, parts, shared",
    [
        ("potcore", ["Core_1", "Core_2", "Coil"], {"Core": ["Core_1", "Core_2"]}),
        ("multibody", ["Plunger", "Winding"], {"actuator": ["Plunger", "Winding"]}),
        ("samebox_lines", ["magnet", "iron"], {"pair": ["magnet", "iron"]}),
        ("names", ["Shell", "Coil", "Rod 1/2in", "N/S"], {"Rod 1/2in:1": ["Rod 1/2in"]}),
        ("shell", ["Shell", "Coil"], {"solenoid": ["Shell", "Coil"]}),
    ],
)
def test_step_names_follow_the_file(name, parts, shared):
    model = script_of(case_of(f"{name}.step")).model
    assert [part.name for part in model.parts] == parts and model.notes == ()
    assert groups(model).items() >= shared.items()


def test_a_script_that_only_reads_a_step_file_has_its_names(tmp_path):
    (tmp_path / "a.geo").write_text(f'Merge "{INPUTS / "multibody.step"}";')
    plunger, winding = script_of(case_of(str(tmp_path / "a.geo"), scale=1e-4)).model.parts
    assert (plunger.name, winding.name) == ("Plunger", "Winding")
    assert plunger.volume == pytest.approx(np.pi * 36 * 30e-12)


def test_names_that_may_not_be_the_files_are_warned_of(tmp_path):
    step = INPUTS / "shell.step"
    (tmp_path / "a.geo").write_text(f'Merge "{step}"; Translate{{1, 0, 0}}{{Volume{{:}};}}')
    (note,) = script_of(case_of(str(tmp_path / "a.geo"), scale=1e-3)).model.notes
    assert "the names 'Shell', 'Coil' are Gmsh's" in note


def assembly(uses, is_mapped=False):
    """multibody.step, whose product is #5, within further products. A use is its name, the
    assembly, what that holds, where it puts that, and to where it turns the x axis."""
    products = {"actuator": (5, 10)}
    lines = []

    def add(text):
        lines.append(f"#{1000 + len(lines)} = {text};")
        return 999 + len(lines)

    for name in dict.fromkeys(use[1] for use in uses):
        product = add(f"PRODUCT('{name}','{name}','',(#8))")
        formation = add(f"PRODUCT_DEFINITION_FORMATION('','',#{product})")
        definition = add(f"PRODUCT_DEFINITION('design','',#{formation},#9)")
        aspect = add(f"PRODUCT_DEFINITION_SHAPE('','',#{definition})")
        products[name] = definition, add("SHAPE_REPRESENTATION('',(#11),#295)")
        add(f"SHAPE_DEFINITION_REPRESENTATION(#{aspect},#{products[name][1]})")
    for name, outer, inner, place, x in uses:
        (parent, within), (child, shape) = products[outer], products[inner]
        point = add(f"CARTESIAN_POINT('',{tuple(map(float, place))})")
        z, x = (add(f"DIRECTION('',{tuple(map(float, each))})") for each in ((0, 0, 1), x))
        axes = add(f"AXIS2_PLACEMENT_3D('',#{point},#{z},#{x})")
        use = add(f"NEXT_ASSEMBLY_USAGE_OCCURRENCE('1','{name}','',#{parent},#{child},$)")
        if is_mapped:
            source = add(f"REPRESENTATION_MAP(#11,#{shape})")
            axes = add(f"MAPPED_ITEM('',#{source},#{axes})")
        lines[within - 1000] = lines[within - 1000].replace("(#11", f"(#11,#{axes}")
        if is_mapped:
            continue
        change = add(f"ITEM_DEFINED_TRANSFORMATION('','',#11,#{axes})")
        link = add(
            f"(REPRESENTATION_RELATIONSHIP('','',#{shape},#{within})"
            f"REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION(#{change})"
            "SHAPE_REPRESENTATION_RELATIONSHIP())"
        )
        aspect = add(f"PRODUCT_DEFINITION_SHAPE('','',#{use})")
        add(f"CONTEXT_DEPENDENT_SHAPE_REPRESENTATION(#{link},#{aspect})")
    head, end, tail = (INPUTS / "multibody.step").read_text().rpartition("ENDSEC;")
    return "\n".join([head, *lines, end, tail])


def test_each_instance_in_nested_and_turned_assemblies_has_its_own_names(tmp_path):
    uses = [
        ("near", "arm", "actuator", (50, 0, 0), (1, 0, 0)),
        ("far", "arm", "actuator", (100, 0, 0), (0, 1, 0)),
        ("north", "cross", "arm", (0, 10, 0), (0, 1, 0)),
        (r"s\X2\00FC\X0\d", "cross", "arm", (0, -20, 0), (0, -1, 0)),
    ]
    (tmp_path / "a.step").write_text(assembly(uses))
    model = script_of(case_of(str(tmp_path / "a.step"))).model
    places = centres(model)
    found = {name: sorted(places[part][1] for part in own) for name, own in groups(model).items()}
    assert found["north"] == [60, 60, 110, 110] and found["süd"] == [-120, -120, -70, -70]
    assert found["far"] == [-120, -120, 110, 110] and found["Plunger"] == [-120, -70, 60, 110]
    assert [part.volume for part in model.groups["Plunger"]] == pytest.approx(4 * [np.pi * 1080e-9])


def test_an_assembly_of_mapped_items_has_its_names_too(tmp_path):
    uses = [
        ("", "arm", "actuator", (50, 0, 0), (1, 0, 0)),
        ("", "cross", "arm", (0, 10, 0), (0, 1, 0)),
        ("", "cross", "actuator", (0, -20, 0), (0, 1, 0)),
    ]
    (tmp_path / "a.step").write_text(assembly(uses, is_mapped=True))
    model = script_of(case_of(str(tmp_path / "a.step"))).model
    assert [centres(model)[name][1] for name in groups(model)["arm"]] == [60, 60]
    assert sorted(centres(model)[name][1] for name in groups(model)["Winding"]) == [-20, 60]


def test_a_product_keeps_its_name_from_an_assembly_and_from_a_body():
    paths = paths_of(
        [
            Lineage(("motor",), "", "Motor", "Solid1"),
            Lineage(("motor",), "", "bracket", "Motor"),
            Lineage(("motor", "coil"), "coil:1", "coil"),
            Lineage(("motor", "coil"), "", "coil"),
        ]
    )
    assert own_names(paths) == ["Motor", "bracket", "coil_1", "coil_2"]
    assert paths[:2] == [["motor_assembly", "Solid1", "Motor"], ["motor_assembly", "bracket"]]


def test_the_text_of_a_step_file_is_read_as_the_standard_has_it():
    entities = Entities(
        "#1 = PRODUCT ( 'it''s; (#2)', /* #9 = A('x'); */ 'l\\X\\E4n\r\nge \\S\\d', $, (#1\n2));"
        "#2=(CONVERSION_BASED_UNIT('INCH',#3)LENGTH_UNIT()NAMED_UNIT(*));"
        "#3=LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(2.54E0),#4);"
        "#4=(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.CENTI.,.METRE.));"
    )
    assert entities[1] == {"PRODUCT": ["it's; (#2)", "länge ä", None, [12]]}
    assert entities.metres_in(2) == pytest.approx(0.0254) and entities.of_type("A") == []


def test_a_scripts_groups_keep_their_numbers(tmp_path):
    (tmp_path / "a.geo").write_text("""
        Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {0, 0, 2, 1, 1, 2};
        Physical Volume("small", 2) = {1}; Physical Volume("tall", 1) = {2};
        Physical Surface("top", 7) = {12}; Physical Surface("bottom", 1) = {5};
    """)
    case, first = case_of(str(tmp_path / "a.geo")), FirstMesh(None, False)
    domain = first.domain(case, first.script(case))
    assert box_of(domain.mesh, domain.cells_of(1))[:, 2] == pytest.approx([2, 4])
    assert {group.number: group.name for group in domain.boundaries} == {1: "bottom", 7: "top"}
