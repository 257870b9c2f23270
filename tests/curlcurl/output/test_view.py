"""The pictures frame the device, and ParaView draws them."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import devices
from running import ENVIRONMENT, ROOT, curlcurl

needs_paraview = pytest.mark.skipif(
    not shutil.which("pvbatch"), reason="`make paraview` installs it"
)
COIL = '[coils.coil]\ncurrent = 1\nfrom = "inlet"\nto = "outlet"\n'


def solved(folder, text):
    script = devices.script(devices.quarter(0.45), folder)
    (folder / "case.toml").write_text(f'mesh = "{script.name}"\n{text}{COIL}')
    run = curlcurl(folder / "out", "solve", folder / "case.toml")
    assert run.status == 0, run.stderr
    return run


def rendered(folder, *words):
    command = ["bash", ROOT / "scripts/pvbatch.sh", ROOT / "paraview/view.py", folder, *words]
    if len(words) == 2:
        command = [
            sys.executable,
            "-m",
            "curlcurl",
            "view",
            folder,
            "--save",
            words[0],
            "--phase",
            words[1],
        ]
    done = subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT, timeout=600)
    assert done.returncode == 0 and not re.search("Traceback|ERR", done.stderr), done.stderr
    return np.asarray(
        Image.open(words[0] if words else folder / "paraview.png").convert("RGB"), int
    )


def coloured_shares(pixels, rows, columns):
    coloured = np.ptp(pixels, axis=2) > 20
    return coloured.reshape(rows, len(coloured) // rows, columns, -1).mean(axis=(1, 3))


@pytest.mark.long
@pytest.mark.parametrize(
    "materials, panels",
    [("", {"B", "source"}), ("[materials.body]\nmu_r = 50\n", {"B", "H", "mu", "source"})],
)
def test_the_device_is_framed_and_idle_panels_are_left_out(tmp_path, materials, panels):
    view = solved(tmp_path, materials).summary["view"]
    assert view["panels"].keys() == panels
    (_, _, bottom), (right, _, top) = view["box"]
    assert -1 < bottom < -0.4 and 1.2 < right < 2 and (1.5 if materials else 0.4) < top < 2
    assert view["normal"] in (0, 1) and view["level"] < 0.8


@pytest.mark.long
@needs_paraview
@pytest.mark.parametrize(
    "words, rows, columns",
    [
        (["paper", "--n", 16, "--every", 20], 3, 4),
        (["solve", "--mesh", "square:12", "--source", "x - y, x"], 2, 2),
    ],
)
def test_paraview_draws_every_panel(tmp_path, words, rows, columns):
    assert curlcurl(tmp_path, *words).status == 0
    assert coloured_shares(rendered(tmp_path), rows, columns).min() > 0.2


@pytest.mark.long
@needs_paraview
def test_paraview_opens_the_results_of_the_first_release(tmp_path):
    pixels = rendered(ROOT / "tests/released/0.1.0/stored", tmp_path / "old.png")
    assert coloured_shares(pixels, 2, 3).min() > 0.2


@needs_paraview
@pytest.mark.long
def test_paraview_shows_the_parts_with_flux_lines_through_a_period(tmp_path):
    run = solved(tmp_path, "frequency = [1, 2]\n[materials.body]\nconductivity = 1e6\n")
    first, second = (rendered(run.out, tmp_path / f"{phase}.png", phase) for phase in ("0", "90"))
    red, green, blue = first[:, :650].T
    assert ((red > 180) & (green < 120) & (blue < 90)).mean() > 0.003
    assert (blue > red + 10).mean() > 0.05
    # A quarter of a period later the coil's current is zero, and the slice of B is dark.
    brightness = [pixels[100:300, 900:1100, 1].clip(max=250) % 250 for pixels in (first, second)]
    assert brightness[1].mean() < 0.5 * brightness[0].mean()


@needs_paraview
@pytest.mark.long
@pytest.mark.parametrize("model", ["axisymmetric", "planar"])
def test_paraview_shows_a_section_whole_and_framed_on_its_parts(tmp_path, model):
    parts = "[parts.ring]\nrectangle = [[0.01, -0.01], [0.02, 0.01]]\n[coils.ring]\ncurrent = 1\n"
    (tmp_path / "case.toml").write_text(f'model = "{model}"\n{parts}')
    assert curlcurl(tmp_path / "out", "solve", tmp_path / "case.toml").status == 0
    pixels = rendered(tmp_path / "out")
    red, green, blue = pixels[60:, :650].T
    is_strong = (green > red + 20) & (green > 90)  # B is so only in and near the ring
    assert is_strong.mean() > 0.03
    if model == "axisymmetric":
        assert ((red > 180) & (green < 120) & (blue < 90)).mean() > 0.003  # the flux lines
        assert min(is_strong[:400].mean(), is_strong[400:].mean()) > 0.02
