"""What a sweep says of its steps' warnings."""

from curlcurl.quantities.measuring import Measurement
from curlcurl.studies.step_warnings import gathered_warnings


def gathered(*warnings_by_step):
    numbered = enumerate(warnings_by_step, 1)
    steps = [Measurement(number, None, [], {}, warnings) for number, warnings in numbered]
    return list(gathered_warnings(steps, "f", is_transient=False))


def test_a_warning_is_said_once_and_names_its_steps_unless_those_are_all():
    assert gathered(["a", "b"], ["a"], ["a", "b"]) == ["a", "at f = 1, 3: b"]


def test_the_first_and_the_last_stand_for_many_that_differ_only_in_their_figures():
    steps = ([f"'a1' is off by {n}.5e-0{n}", f"'a2' is off by {n // 5}"] for n in range(1, 6))
    assert gathered(*steps) == [
        "at f = 1: 'a1' is off by 1.5e-01",
        "at f = 5: 'a1' is off by 5.5e-05. The same holds, with other figures, at 2, 3, 4",
        "at f = 1, 2, 3, 4: 'a2' is off by 0",
        "at f = 5: 'a2' is off by 1",
    ]


def test_warnings_about_different_things_are_all_kept():
    walls = [f"the wall x = {n} is near" for n in range(5)]
    assert gathered(walls, walls) == walls
    assert len(gathered(*([f"near ({n}, 0)"] for n in range(5)))) == 5
