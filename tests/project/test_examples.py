"""The paper's claims about its other experiments, at a small size and without Firedrake."""

import json

import numpy as np
import pytest
from PIL import Image

from running import ROOT, python, without


def example(name, out, *arguments, missing="firedrake"):
    argv = [name, "--out", str(out), *map(str, arguments)]
    code = f"sys.argv = {argv}; sys.path.insert(0, {str(ROOT / 'examples')!r}); import {name}"
    return python(*without(missing, f"{code}; {name}.main()"))


def summary(done, out):
    assert done.returncode == 0, done.stderr
    return json.loads((out / "summary.json").read_text())


def test_synthetic_systems(tmp_path):
    curves = summary(example("synthetic", tmp_path), tmp_path)
    for name in ("Hermitian", "complex-symmetric", "MINRES"):
        assert curves[name]["refined"][-1] < 1e-9 and curves[name]["plain"][-1] > 1e-2
    assert curves["MINRES-QLP"]["plain"][:15] == pytest.approx(curves["MINRES"]["plain"][:15])
    assert curves["MINRES-QLP"]["plain"][15] < 1e-9
    assert (tmp_path / "refinement.png").exists() and (tmp_path / "qlp.png").exists()


@pytest.mark.parametrize("script", [["synthetic"], ["deblur", "--size", 32]])
def test_qlp_is_left_out_without_petsc(tmp_path, script):
    done = example(script[0], tmp_path, *script[1:], missing="petsc4py")
    assert "left out" in done.stdout and "qlp" not in str(summary(done, tmp_path)).lower()


@pytest.mark.long
def test_deblurring(tmp_path):
    rows = summary(example("deblur", tmp_path, "--size", 256), tmp_path)
    by = {(row["method"], row.get("rank_ratio")): row for row in rows}
    minres, lsmr, qlp = by["minres", None], by["lsmr", None], by["qlp", None]
    assert all(row.get("stopped_by_rule", True) for row in rows)
    assert minres["psnr_refined"] > max(minres["psnr"], by["blurred", None]["psnr"]) + 4
    assert minres["psnr_refined"] > lsmr["psnr"] - 1
    assert minres["matvecs"] < lsmr["matvecs"] / 3 < by["lsqr", None]["matvecs"] / 3
    assert qlp["iterations"] == minres["iterations"]
    assert qlp["psnr_refined"] == pytest.approx(minres["psnr_refined"], abs=0.01)
    s1, s2 = ([row["psnr_refined"] for row in rows if row["method"] == s] for s in ("s1", "s2"))
    assert len(s1) == len(s2) == 4 and min(s1) > max(s2)
    assert all((tmp_path / f"{name}.png").exists() for name in ("solvers", "tsvd", "s1", "s2"))


def test_stopping_at_the_noise_level_beats_the_blur_under_normal_noise(tmp_path):
    words = "--size", 256, "--noise", "normal", "--method", "minres", "discrepancy"
    blurred, by_rule, by_noise = summary(example("deblur", tmp_path, *words), tmp_path)
    assert by_rule["psnr_refined"] < blurred["psnr"] < by_noise["psnr_refined"] - 2


@pytest.mark.parametrize("name", ["lsqr", "lsmr"])
def test_scipys_solvers_stop_at_the_papers_rule(monkeypatch, rng, name):
    monkeypatch.syspath_prepend(ROOT / "examples")
    import scipy.sparse.linalg

    import deblur_methods
    from blur import Blur

    blur = Blur((150, 130))
    x = 255 * rng.random((150, 130))
    b = blur @ x.ravel()
    np.testing.assert_allclose(b, (blur.factors[0] @ x @ blur.factors[1]).ravel())
    result = deblur_methods.least_squares(blur, name)(b, lambda _: None)
    earlier = getattr(scipy.sparse.linalg, name)(blur, b, 0, 0, 0, 0, result.iterations - 1)[0]
    now, before = (np.linalg.norm(blur @ (b - blur @ each)) for each in (result.plain, earlier))
    assert now <= 1e-5 * np.linalg.norm(blur @ b) < before


@pytest.mark.long
def test_users_pictures_score_like_their_plain_form(tmp_path):
    grey = (127 + 120 * np.sin(np.arange(60) / 7) * np.cos(np.arange(40) / 5)[:, None]).astype("u1")
    pictures = {
        "grey.png": Image.fromarray(grey),
        "deep.png": Image.fromarray(grey.astype("u2") * 257),
        "colour.tif": Image.fromarray(grey).convert("RGB"),
        "alpha.png": Image.fromarray(grey).convert("RGBA"),
    }
    scores = []
    for name, picture in pictures.items():
        picture.save(tmp_path / name)
        done = example("deblur", tmp_path, tmp_path / name, "--size", 60, "--method", "minres")
        scores.append(summary(done, tmp_path)[0]["psnr"])
    assert np.ptp(scores) < 0.01


def test_a_file_that_is_no_picture(tmp_path):
    done = example("deblur", tmp_path / "out", __file__)
    assert done.returncode == 2 and "not a picture" in done.stderr
    assert len(done.stderr.splitlines()) == 1 and not (tmp_path / "out").exists()
