"""Waveforms as instruments, simulators and people save them."""

import json
import random
import re
import tomllib

import pytest
from test_device_settings import IDLE, case_of

from curlcurl import Coil, InputError
from curlcurl.case.settings import checked
from curlcurl.case.waveform_files import read_waveforms
from curlcurl.case.waveform_settings import file_setting

TIME = "[time]\nend = 1\n"
# Every file that is read holds these times in seconds and values in SI units.
TIMES, VALUES = (0, 0.001, 0.002), (0, 0.5, -1.5)


def rows(form="{t},{y}", time=1.0, value=1.0, start=0.0):
    """The rows, in units of `time` and `value`. `n` is the sample's number."""
    return "".join(
        form.format(n=n, t=f"{(t + start) / time:.12g}", y=f"{y / value:.12g}") + "\n"
        for n, (t, y) in enumerate(zip(TIMES, VALUES, strict=True))
    )


MILLI = rows(time=1e-3, value=1e-3)
RIGOL = "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,{},1.0e-03,\n"
TDS = (
    "Record Length,3.0e+00,,  0.000,  0.0,\nVertical Units,{},,  0.001,  0.5,\n"
    "Horizontal Units,{},,00.002, -1.5,\n"
)
PAGE = "Index   time            {}\n" + 40 * "-" + "\n"
NGSPICE = (
    f"   2 coils\n   Transient Analysis\n{40 * '-'}\n{PAGE.format('v(a,b)')}"
    f"0\t0.0e+00\t0.0e+00\t\n1\t1.0e-03\t5.0e-01\t\n\f\n{PAGE.format('v(a,b)')}"
    f"2\t2.0e-03\t-1.5e+00\t\n   2 coils\n{PAGE.format('l1#branch')}"
    "0\t0.0e+00\t0.0e+00\t\n1\t1.0e-03\t5.0e-01\t\n2\t2.0e-03\t-1.5e+00\t\nTotal time = 0.002\n"
)


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(text, unit, /, encoding="utf-8", **keys):
        (tmp_path / "drive.csv").write_text(text, encoding=encoding)
        (table,) = read_waveforms(file_setting({"file": "drive.csv", **keys}, "drive"), unit)
        return table

    return read


def assert_right(table):
    assert (*table.times, *table.values) == pytest.approx((*TIMES, *VALUES), abs=1e-9)


VOLTAGES = {
    "no header": rows(),
    "plain": "time,voltage\n" + rows(),
    "underscores": "t_s,voltage_V\r\n" + rows(),
    "decimal commas": "Zeit [ms];Spannung [mV]\n0;0\n1,0;500,0\n2,0;-1500,0\n",
    "slashes": "t/µs\tU/kV\n" + rows("{t}\t{y}", 1e-6, 1e3),
    "capitals": "TIME (MS),VOLTAGE (V)\n" + rows(time=1e-3),
    "mega": "t (ms),U (MV)\n" + rows(time=1e-3, value=1e6),
    "comments": "#t (ms),U\n#-1,7\n# second try, cold\n" + rows(time=1e-3) + "#3,7\n",
    "letters": "T,V\n" + rows(),
    "x and y": "x,y\n" + rows(),
    "subscripts": "t,U_s\n" + rows(),
    "no microamperes": "t,Ua\n" + rows(),
    "a phase": "t,Voltage phase A\n" + rows(),
    "words": "# from the bench\nTime (milliseconds)  Voltage (Volts)\n" + rows("{t}  {y}", 1e-3),
    "loose prefixes": "time in milli seconds,U (m V)\n" + MILLI,
    "time last": "U (V),t (ms)\n" + rows("{y},{t}", 1e-3),
    "by its unit": '"time in ms","I (A)","U (V)"\n' + rows("{t},7,{y}", 1e-3),
    "beside a temperature": "t,T,U\n" + rows("{t},20,{y}"),
    "pandas": ",t,U\n" + rows("{n},{t},{y}"),
    "PicoScope": "Time,Channel A\n(ms),(mV)\n\n" + MILLI,
    "Keysight": "x-axis,1\nsecond,Volt\n-1.0E-03,\n-0.0E+00,+0.0E+00\n+1.0E-03,+500.0E-03\n"
    "+2.0E-03,-1.5E+00\n+3.0E-03,\n",
    "Keysight, two channels": "x-axis,1,2\nsecond,Ampere,Volt\n" + rows("{t},7,{y}"),
    "Rigol": "X,CH1,Start,Increment,\nSequence,Volt,-5e-3,1e-3\n5,0,\n6,0.5,\n7,-1.5,\n",
    "Rigol, no index": "CH1,Start,Increment,\nVolt,0,1e-3\n" + rows("{y},"),
    "Rigol, DHO": "CH1V,t0 =0.0e+00, tInc = 1.0e-03,\n" + rows("{y},,"),
    "Rigol, MSO5000": "Time(s),CH1(V),t0 = -1s, tInc = 1e-3s,\n" + rows("{t},{y},,"),
    "Rigol, saved again": "X;CH1;Start;Increment\nSequence;Volt;0;0,001\n0;0;;\n1;0,5;;\n2;-1,5;;",
    "Rigol, quoted": '"X","CH1","Start","Increment",""\n"Sequence","Volt","0","1e-3"\n'
    + rows('"{n}","{y}",""'),
    "Tektronix, TDS": TDS.format("V", "s"),
    "Tektronix, MSO": "Model,MSO2024\nProbe Attenuation,1,,1\nVertical Units,A,mV\nLabel,,\n"
    "TIME,CH1,CH2\n" + rows("{t},7,{y}", value=1e-3),
    "Tektronix, no units": "Model,DPO2024\nSample Interval,0.001\n\nTIME,CH1\n" + rows(),
    "Siglent": "Record Length,Analog:3\nVertical Units,CH1:V,,\nHorizontal Units,us,,\n"
    "Source,CH1\nSecond,Value\n" + rows(),
    "Siglent, no names": "Sample Rate,1000.0\nHorizontal Scale, 0.0001\nSecond,Volt\n" + rows(),
    "Siglent, CML": "Record Length,3,,Source,CH1\nVertical Units,CH1:V,,Second,Volt\n"
    "Vertical Scale,2.00,,0,0,\n,,,0.001,0.5,\n,,,0.002,-1.5,\n",
    "Digilent": "#Period: 1 ms\n#Range: 500 mV/div\n\nTime (s),Channel 1 (V)\n" + rows(),
    "LTspice": "time\tV(a)-V(n002)\n" + rows("{t}\t{y}"),
    "LTspice, one step": "time\tV(s)\nStep Information: R=1K  (Run: 1/1)\n" + rows("{t}\t{y}"),
    "ngspice": NGSPICE,
    "ngspice, wrdata": " time  i(L1)  time  v(out)\n" + rows(" {n}  7  {t}  {y} "),
    "PWL": "* a pulse\n0 0\n1m 500mV\n2000us -1.5\n",
    "PWL, relative": "0 0\n+1e-3 0.5\n+1e-3 -1.5\n",
    "PWL, one line": "0 0 1m .5 +1m -1.5",
    "a plus before each time": rows("+{t} {y}"),
}
CURRENTS = {
    "Maxwell": '"Time [ms]","Current(Winding1) [mA] - Setup1 : Transient"\n' + MILLI,
    "Maxwell, a winding A": '"Time [ms]" "Current(A) [mA] - f=\'50Hz\'"\n'
    + MILLI.replace(",", " "),
    "Maxwell, two grids": '"Time [ms]","Current(W) [A]","InducedVoltage(W) [V]"\n'
    "0,0,\n0.5,,7\n1,0.5,7\n2,-1.5,\n",
    "LabVIEW": "Time (s) - Plot 0,Current (mA) - Plot 0\n" + rows(value=1e-3),
    "units in a title": "Current in mA against time in ms\nTime,Current\n" + MILLI,
    "units in a title alone": "times in ms\n" + rows(time=1e-3),
    "values in a title": "A pulse of 500 mA for 2 ms\nPeak current (mA):,500\ntime,current\n"
    + rows(),
    "dots": "time.ms,current.mA\n" + MILLI,
    "camels": "timeMs,coilCurrentMilliAmps\n" + MILLI,
    "an empty column": "t (s),I1 (mA),I2 (A)\n" + rows("{t},,{y}"),
    "an empty column, by tabs": "t (s)\tI1 (mA)\tI2 (A)\n" + rows("{t}\t\t{y}"),
    "tabs that line up": "t (ms)\tI (mA)\n" + MILLI.replace(",", "\t\t", 1).replace(",", "\t"),
    "an index": "No,Elapsed,I (A)\n" + rows("{n},{t},{y}"),
    "no index": "t,id\n" + rows(),
    "a coil's": "time,I_coil\n" + rows(),
    "a function of t": "t,i(t)\n" + rows(),
    "LTspice": "time\tV(d)\tId(M1)\n" + rows("{t}\t7\t{y}"),
    "ngspice": NGSPICE,
    "Tektronix": TDS.format("A", "s"),
}


@pytest.mark.parametrize("unit, files", [("V", VOLTAGES), ("A", CURRENTS)], ids=["V", "A"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_as_it_was_saved(read, unit, files, encoding, subtests):
    for name, text in files.items():
        with subtests.test(name):
            assert_right(read(text, unit, encoding))


@pytest.mark.parametrize(
    "text, keys",
    [
        (RIGOL.format(0) + rows("{n},7,{y}", value=10), {"column": "ch 2", "factor": 10}),
        (RIGOL.format(0) + rows("{n},7,{y}"), {"column": 3, "unit": "A"}),
        ("t,U (mV)\n" + rows(value=-0.1), {"factor": -100}),
        (MILLI, {"unit": "mA", "time_unit": "ms"}),
        (rows(time=1e-4, value=1e-6), {"unit": "µA", "time_unit": 1e-4}),
        (rows("7,,{y},{t}"), {"column": 3, "time_column": 4}),
        (rows("{y}"), {"time_step": 1e-3}),
        (rows("{n},{y}"), {"time_step": 1e-3}),
        ("t,I\n" + rows("0,{y}"), {"time_step": 1e-3}),
        (rows(start=-0.02), {"time_zero": "first"}),
        (rows(time=1e-3, start=500), {"time_zero": 500, "time_unit": "ms"}),
    ],
)
def test_the_case_says_what_the_file_does_not(read, text, keys):
    assert_right(read(text, "A", **keys))


@pytest.mark.parametrize(
    "text, unit, cause",
    [
        ("TIME (MS),VOLTAGE (MV)\n" + MILLI, "V", "its M may be milli or mega"),
        ("t,U_uv\n" + rows(), "V", "'uv' may be a unit, or the name"),
        ("time\tV(mv)\n" + rows("{t}\t{y}"), "V", "'mv' may be a unit, or the name"),
        ("t,Stroom\n" + rows(), "A", "'Stroom' is neither a name nor a unit"),
        ("Aika,I\n" + rows(), "A", "no column that is known to be the time"),
        ("t (jiffies),I\n" + rows(), "A", "'jiffies' is neither"),
        ("Scaled to mA\nt,I\n" + rows(), "A", "row 1, 'Scaled to mA', may give its unit"),
        ("TIME,CH1\n" + rows(value=10), "A", "which is a voltage, where a current is needed"),
        ("t,I (A)\n" + rows(), "V", "which is a current, where a voltage is needed"),
        (RIGOL.format(0) + rows("{n},{y},7"), "V", "it has 'Sequence', 'CH1 \\(Volt\\)', 'CH2"),
        (rows("{t},{y},7"), "V", "does not mark just 1 of its columns as a voltage"),
        ("t,Runtime (s),I\n" + rows("{t},{n},{y}"), "A", "has times in both"),
    ],
)
def test_a_refusal_shows_the_setting_that_settles_it(read, text, unit, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(text, unit)
    keys = tomllib.loads("drive = " + re.search(r"\{ file .*\}$", str(refusal.value))[0])["drive"]
    assert_right(read(text, unit, **keys))


@pytest.mark.parametrize(
    "header",
    [
        *(
            f"t,{heading}"
            for heading in ("I (pu)", "I(%)", "I(dB)", "I (A/div)", "I (A/m)", "I []")
        ),
        *(f"t,{heading}" for heading in ("I x 1000", "I (A) x10", "I/1000 (A)", "I (0.1 A)")),
        *(f"t,{heading}" for heading in ("I (10⁻³ A)", "I_10mA", "I(x10)", "I(10mA)", "Ima")),
        *(f"t,{heading}" for heading in ("I_mA (A)", "dI/dt (A/s)", "I(L1)*V(a)", "current_raw")),
        *(
            f"t,{heading}"
            for heading in ("I (MA)", "Voltage (A)", "I milli", "Temperature", "I_min")
        ),
        *(f"{heading},I" for heading in ("t (h)", "t (1e-3 s)", "time_hours", "Timestamp", "t_m")),
        *(
            f"t,{heading}"
            for heading in (
                "I_u_A",
                "CurrentmAmps",
                "I (M A)",
                "I (k)",
                "I/I0",
                "F",
                "Current density",
            )
        ),
        *(f"{title}\nt,I" for title in ("Rise time in ns", "Current in mV", "up to t_min")),
        *("t (°),I", "x-axis,1\nsecond,div"),
        *(f"{heading},I" for heading in ("Freq.", "v1", "Sample", "Time (V)", "Angle (deg)")),
        *(f"{title}\nt,I" for title in ("time in hours", "I x 1000", "t (0.1 ms)", "I in percent")),
        *(f"{title}\nt,I" for title in ("CURRENT IN MA", "Units: s, mA", "t (ms),I\nt in us")),
        *("t (ms),I (mA)\ns,A", "time (ticks)"),
    ],
)
def test_a_heading_that_is_not_understood_is_never_taken_for_si(read, header):
    with pytest.raises(InputError, match=r"give \{ file = \"drive.csv\", .*(unit|time_step) = "):
        read(f"{header}\n{rows()}", "A")


@pytest.mark.parametrize("seed", range(5))
def test_a_stated_unit_is_applied_or_refused_however_it_is_written(read, seed):
    choose, count = random.Random(seed).choice, 0
    times = {"ms": 1e-3, "us": 1e-6, "µs": 1e-6, "msec": 1e-3, "Milliseconds": 1e-3, "min": 60}
    currents = {"mA": 1e-3, "kA": 1e3, "µA": 1e-6, "ma": 1e-3, "mAmps": 1e-3, "kiloampere": 1e3}
    forms = "{} ({})|{}({})|{}[{}]|{}/{}|{} / {}|{}_{}|{}.{}|{}-{}|{} in {}|{}: {}|{}{}|{} <{}>"
    forms = [*forms.split("|"), "{1} {0}", "{} ({}) run 2", "{}_{}_1", "{} (in {})", "[{1}] {0}"]
    for _ in range(60):
        time, current, separator = choose([*times]), choose([*currents]), choose(",;\t")
        headings = (
            choose(forms).format(choose(["t", "Time", "ZEIT"]), time),
            choose(forms).format(choose(["I", "i1", "Current", "Coil current", "CH1"]), current),
        )
        above = choose([separator.join(headings), f"{' and '.join(headings)}\nt{separator}I"])
        body = rows("{t}" + separator + "{y}", times[time], currents[current])
        try:
            table = read(f"{above}\n{body}", "A")
        except InputError:
            continue
        assert (*table.times, *table.values) == pytest.approx((*TIMES, *VALUES)), above
        count += 1
    assert count > 15


@pytest.mark.parametrize(
    "text, message",
    [
        *((f"t,{name}\n" + rows(), "is an RMS") for name in ("U rms", "Vrms", "Ueff (V)", "Vpp")),
        ("0,0\n2,1\n1,1", "row 3: the time goes back"),
        ("0,0\n1,1\n1,2\n1,3", "row 4: the time 1 s is given three times"),
        ("0,0\n1,one\n2,2", "row 2: '1,one' is not a row of numbers"),
        *(
            (f"t (ms),U\n{row}\n1,-1\n2,2", "row 2: .* is not a row of numbers")
            for row in ("NaN,0", "n/a,5", "#DIV/0!,5", "about 0,0", "about 0,5", "?,?", "ticks,LSB")
        ),
        ("t (ms),U\n,5\n1,-1\n2,2", "row 2 has a value, and no time"),
        ("inf,5\n1,1\n2,2", "row 1: 'inf,5' is not a row of numbers"),
        ("t,U\nNaN,NaN\nNaN,3\n1,1\n2,2", "row 2: 'NaN,NaN' is not a row of numbers"),
        ("0,0\n#N/A,1\n2,2", "row 2: '#N/A,1' is not a row of numbers"),
        ("0,0\n1,1\n2", "row 3: '2' is not a row of numbers"),
        ("0,0\n1,1e999", "row 2: a number is not finite"),
        ("0,0\n1,9.9E+37", "row 2: .* off the scale"),
        ("t,U\n0,5", "its only one"),
        ("t,U\n0,0,0,0\n0,5,1,5", "With decimal commas"),
        ("t,U,,\n0,0,,\n1,5,1,5", "With decimal commas"),
        ('t,U\n0,0\n1,"1,500"', "row 3: .* may mark thousands"),
        ("t;U\n0;0\n1;1.500", "row 3: .* may mark thousands"),
        ("X,CH1\n" + rows("{n},{y}"), "counts its rows in 'X'"),
        ("Sample,CH1\n" + rows("{n},{y}"), "no column that is known to be the time.*time_step"),
        ("X,CH1,Start,Increment\n" + rows("{n},{y}"), "row 1 announces the start"),
        (TDS.format("V", "Hz"), "'time \\(Hz\\)', whose unit is in doubt"),
        (TDS.format("dB", "s"), "'CH \\(dB\\)', whose unit is in doubt"),
        ("time\tV(a)\n" + 2 * ("Step Information: R=1\n" + rows("{t}\t{y}")), "row 6 .* 2 runs"),
        (NGSPICE.replace("1\t1.0e-03\t5.0e-01\t\n", "", 1), "row 10: the index 1 is due"),
        ("0 0\n1m 5M", "row 2: 5M may be milli or mega"),
        ("0 0\n1m 5A", "which is a current"),
    ],
)
def test_a_damaged_file_is_refused_with_its_row(read, text, message):
    with pytest.raises(InputError, match=f"drive.csv, .*{message}"):
        read(text, "V")


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"column": 2}, 'channel 2, which is not its column 2.*column = "2"'),
        ({"column": "3"}, "no column of numbers for column = '3': it has 'x-axis"),
        ({"column": "x-axis"}, "has the time in"),
        ({"column": 0}, "a column's number from 1"),
        ({"column": ["1", "2"]}, "must be one column"),
        ({"colum": 2}, "Did you mean 'column'"),
        ({"unit": "ms"}, "unknown unit 'ms'"),
        ({"time_unit": "sec"}, "unknown unit 'sec'"),
        ({"time_zero": "last"}, 'a time in seconds, or "first"'),
        ({"time_step": 1, "time_unit": "ms"}, "both time_step and time_unit"),
        ({"file": 5}, "file must be a text"),
    ],
)
def test_a_bad_setting_is_refused_by_name(read, keys, message):
    with pytest.raises(InputError, match=message):
        read("x-axis,1,2\nsecond,Volt,Volt\n" + rows("{t},7,{y}"), "V", **keys)


@pytest.mark.parametrize(
    "text, message",
    [
        ("I (A)\n0,5\n1,5\n2,75\n", "With decimal commas"),
        ("I (A)\n0\n1\n\n2\n3\n", "row 4 has no value"),
    ],
)
def test_a_lone_column_is_neither_split_nor_shifted(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "A", time_step=0.005)


def test_a_case_says_what_it_read_from_its_own_folder(tmp_path):
    (tmp_path / "bench").mkdir()
    (tmp_path / "bench" / "7.log").write_text(RIGOL.format(-1e-3) + rows("{n},7,{y}"))
    drive = 'current = { file = "bench/7.log", column = "CH2", factor = "2 * k" }'
    case = case_of(tmp_path, f"[parameters]\nk = 5\n{TIME}{IDLE}{drive}")
    assert case.device.files_read == [
        "coils.a.current: 'CH2 (Volt)' of bench/7.log, in V times 10 A/V, every 1 ms; "
        "3 rows from -1 ms to 1 ms, with a peak of -15 A"
    ]
    assert json.loads(json.dumps(case.as_json()))["coils"]["a"]["current"]["values"] == [0, 5, -15]


@pytest.mark.parametrize("start", [-1, 1.7e9])
def test_a_record_that_misses_the_run_is_refused(tmp_path, start):
    (tmp_path / "i.csv").write_text(f"{start},1\n{start + 0.5},2")
    with pytest.raises(InputError, match=r'no row within the run.*"i.csv", time_zero = "first" \}'):
        case_of(tmp_path, f'{TIME}{IDLE}current = "i.csv"')
    case = case_of(tmp_path, f'{TIME}{IDLE}current = {{ file = "i.csv", time_zero = "first" }}')
    assert case.coils["a"].current.times == (0, 0.5)


@pytest.mark.parametrize(
    "header, field",
    [
        ("t,Bz (mT),Bx (mT),By (mT)", '"b.csv"'),
        ("t,CH1,CH2,CH3", '{ file = "b.csv", column = ["CH2", "CH3", "CH1"], factor = 1e-3 }'),
        ("t,p,q,r", '[0.001, 0.002, { file = "b.csv", column = "p", unit = "mT" }]'),
    ],
)
def test_a_fields_components_go_to_their_axes(tmp_path, header, field):
    (tmp_path / "b.csv").write_text(f"{header}\n0,0,0,0\n0.5,3,1,2")
    case = case_of(tmp_path, f"applied_field = {field}\n{TIME}")
    found = [each.values[-1] if callable(each) else each for each in case.applied_field]
    assert found == pytest.approx([1e-3, 2e-3, 3e-3])
    assert case.device.files_read[-1].startswith("applied_field.z: ")


def test_python_gives_the_same_keys_as_a_dict(tmp_path):
    (path := tmp_path / "i.csv").write_text(MILLI)
    drive = {"file": path, "unit": "mA", "time_unit": "ms"}
    assert_right(
        checked({"coils": {"a": Coil(current=drive, axis=[0, 0, 1])}})["coils"]["a"].current
    )
