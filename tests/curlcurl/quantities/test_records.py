"""A quantity is declared once, and all the outputs follow from that."""

import csv
from dataclasses import replace

import firedrake as fd
import numpy as np
import pytest

import devices
from curlcurl import Material
from curlcurl.case import Case
from curlcurl.case.settings import checked
from curlcurl.cli.report import result_rows
from curlcurl.output import curves, tables
from curlcurl.output.folder import OutputFolder
from curlcurl.quantities.records import Quantity, Result, named
from curlcurl.studies.study import Study


def test_a_new_quantity_reaches_the_summary_the_table_the_csv_and_the_plot(tmp_path):
    case = Case(**checked({"coils": {"winding": {"current": [1, 2], "axis": [0, 0, 1]}}}))
    results = Study(case, devices.domain(devices.discs()), "curlcurl_").run()
    moment = Quantity(
        "moments/{0}/value{part}", "A m", True, "moment of {0}", "m.{0}.{axis}{part}", "moment"
    )
    steps = [
        replace(
            step, results=[*step.results, Result(moment, np.array([step.swept, 2j]), (named("a"),))]
        )
        for step in results.measurements
    ]
    results = replace(results, measurements=steps, last=replace(results.last, measurement=steps[1]))

    summary = results.as_json(with_lines=False)
    assert summary["moments"] == {"a": {"value": [2, 0], "value_imag": [0, 2]}}
    assert summary["steps"][0]["moments"]["a"]["value"] == [1, 0]
    assert ("  moment of a", "(1+0j, 0+2j) A m/m") in result_rows(results, 2)
    with OutputFolder(tmp_path, fd.COMM_WORLD) as folder:
        tables.write_lines_and_sweep(folder, results)
        rows = list(csv.DictReader(folder.path("sweep.csv").read_text().splitlines()))
    assert [(row["m.a.x"], row["m.a.y_imag"]) for row in rows] == [("1.0", "2.0"), ("2.0", "2.0")]
    panel = curves.sweep_figure(steps, case.sweep, 2).axes[-1]
    assert panel.get_ylabel() == "moment (A m/m)"
    assert {each.get_label(): list(each[0].get_ydata()) for each in panel.containers} == {
        "Re a, x": [1, 2],
        "Im a, y": [2, 2],
    }


def test_the_total_loss_counts_each_cell_once():
    text = devices.discs() + 'Physical Surface("both") = {1, 3};'
    metals = {"rod": Material(conductivity=1e3), "winding": Material(conductivity=2e3)}
    found = devices.solve(text, materials=metals, frequency=5, applied_field=[0, 0, 1], pec="none")
    assert found.losses.keys() == {"rod", "winding", "both"}
    assert found.total_loss == pytest.approx(found.losses["rod"] + found.losses["winding"])
    assert found.total_loss == pytest.approx(fd.assemble(found.loss_density * fd.dx), rel=1e-6)
