"""Drives in time: formulas, and the settings of a transient."""

import numpy as np
import pytest
from test_device_settings import IDLE, case_of

from curlcurl import InputError
from curlcurl.case.waveforms import TimeFormula

TIME = "[time]\nend = 1\n"


def test_a_case_finds_its_tables_and_fills_in_its_parameters(tmp_path):
    (tmp_path / "b.csv").write_text("t (ms),Bx (mT),By (mT),Bz (G)\n0,0,0,0\n5,1,0,30")
    text = f'applied_field = "b.csv"\n[parameters]\nf = 50\n{TIME}{IDLE}voltage = "sin(f * t)"'
    case = case_of(tmp_path, text)
    assert [each.values[1] for each in case.applied_field] == pytest.approx([1e-3, 0, 3e-3])
    assert case.coils["a"].voltage(np.array([0.01])) == pytest.approx(np.sin(0.5))
    case = case_of(tmp_path, f'applied_field = "0, 1, max(t, 0.5)"\n{TIME}')
    assert case.applied_field == (0, 1, TimeFormula(" max(t, 0.5)"))


@pytest.mark.parametrize(
    "text, message",
    [
        (IDLE + 'current = "sin(t)"', "coils.a.current changes in time, which needs a table"),
        ('applied_field = [0, 0, "t"]', "applied_field changes in time"),
        (f"frequency = 5\n{TIME}{IDLE}current = 1", "give time or frequency, but not both"),
        (f"{TIME}{IDLE}current = [1, 2]", "a transient cannot be swept"),
        (f'[parameters]\nI = [1, 2]\n{TIME}{IDLE}current = "I"', "with --parameter I=VALUE"),
        (f'{TIME}{IDLE}current = "x * t"', "unknown name 'x'"),
        (f'{TIME}{IDLE}current = "__import__(1) * t"', "unknown function '__import__'"),
        (f'{TIME}{IDLE}current = "none.csv"', "none.csv does not exist"),
        (f"{TIME}{IDLE}current = [[0, 1], [1]]", "or of \\[time, value\\] pairs"),
        (f"{TIME}{IDLE}current = 1\nphase = 30", "has a phase"),
        (f"{TIME}loss_accuracy = 0.1\n{IDLE}current = 1", "give accuracy too"),
        (f"{TIME}loss_accuracy = 10\n{IDLE}current = 1", "for 1%, give 0.01"),
        (f"[time]\nframes = 3\n{IDLE}current = 1", "time needs 'end'"),
        (f'{TIME}start = "stedy"\n{IDLE}current = 1', "Did you mean 'steady'"),
        (f"{TIME}step = 0.1\n{IDLE}current = 1", "unknown key 'step'"),
    ],
)
def test_a_bad_transient_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        case_of(tmp_path, text)
