"""Drives in time: formulas, tables as people save them, and the times at which a run stops."""

import numpy as np
import pytest
from test_device_settings import IDLE, case_of

from curlcurl import InputError
from curlcurl.case.time_settings import Time
from curlcurl.case.waveform_files import read_waveforms
from curlcurl.case.waveforms import TimeFormula, TimeTable

TIME = "[time]\nend = 1\n"


def read(folder, text, unit="V", encoding="utf-8"):
    (folder / "drive.csv").write_text(text, encoding=encoding)
    (table,) = read_waveforms(folder / "drive.csv", unit)
    return table


@pytest.mark.parametrize(
    "text",
    [
        "0,0\n0.002,1.5\n",
        "time,voltage\n0,0\n0.002,1.5\n",
        "t_s,voltage_V\r\n0,0\r\n2e-3,1.5\r\n",
        "Zeit [ms];Spannung [mV]\n0;0\n2,0;1500,0\n",
        "t/µs\tU/kV\n0\t0\n2000\t0.0015\n",
        "TIME (MS),VOLTAGE (V)\n0,0\n2,1.5\n",
        "#t (ms),U\n0,0\n#1,7\n2,1.5\n",
        "T,V\n0,0\n0.002,1.5\n",
        "# from the bench\nTime (milliseconds)  Voltage (Volts)\n0  0\n2  1.5\n",
        "x-axis,1\nsecond,Volt\n-0.000E+00,+0.0E+00\n+2.000E-03,+1.5E+00\n",
        "Time,Channel A\n(ms),(V)\n\n0,0\n2,1.5\n",
        "time\tV(out)\n0.000000000000000e+000\t0.000000e+000\n2.0e-003\t1.500000e+000\n",
        "U (V),t (ms)\n0,0\n1.5,2\n",
        '"time in ms","I (A)","U (V)"\n0,7,0\n2,8,1.5\n',
        "Model,DPO2024\nVertical Units,V\nSample Interval,0.002\n\nTIME,CH1\n0,0\n0.002,1.5\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_is_read_as_people_save_it(tmp_path, text, encoding):
    table = read(tmp_path, text, encoding=encoding)
    assert (*table.times, *table.values) == pytest.approx((0, 0.002, 0, 1.5))


@pytest.mark.parametrize(
    "text, message",
    [
        ("t,I (A)\n0,0\n1,1", "'I \\(A\\)', which is a current, where a voltage is needed"),
        ("t (h),U\n0,0\n1,1", "the unit of 't \\(h\\)' is not known"),
        ("t (1e-3 s),U\n0,0\n1,1", "is not known"),
        ("t,U rms\n0,0\n1,1", "is an RMS value"),
        ("times in ms\n0,0\n1,1", "row 1 has a unit, and is no header"),
        ("0,0,0\n1,1,1", "has 3 columns, and no header marks just 1"),
        ("0,0\n2,1\n1,1", "row 3: the time goes back"),
        ("0,0\n1,1\n1,2\n1,3", "row 4: the time 1 s is given three times"),
        ("0,0\n1,one\n2,2", "row 2: '1,one' is not a row of numbers"),
        *(
            (f"t (ms),U\n{row}\n1,-1\n2,2", "row 2: .* is not a row of numbers")
            for row in ("NaN,0", "n/a,5", ",5", "#DIV/0!,5", "about 0,0", "about 0,5", "?,?")
        ),
        ("inf,5\n1,1\n2,2", "row 1: 'inf,5' is not a row of numbers"),
        ("t,U\nNaN,NaN\nNaN,3\n1,1\n2,2", "row 2: 'NaN,NaN' is not a row of numbers"),
        ("0,0\n#N/A,1\n2,2", "row 2: '#N/A,1' is not a row of numbers"),
        ("0,0\n1,1e999", "row 2: a number is not finite"),
        ("t,U\n0,5", "its only one"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_row(tmp_path, text, message):
    with pytest.raises(InputError, match=f"drive.csv, .*{message}"):
        read(tmp_path, text)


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
