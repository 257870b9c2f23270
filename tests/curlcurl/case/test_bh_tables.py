"""B-H tables as people save them, and the curve through them."""

import numpy as np
import pytest

from curlcurl import InputError
from curlcurl.case.bh_tables import read_table
from curlcurl.case.values import MU_0
from curlcurl.physics.bh_curve import BHCurve

H, B = np.array([100, 250.5, 1000, 20000]), np.array([0.4, 0.95, 1.45, 1.9])
OERSTEDS = H * 4e-3 * np.pi


def rows(*columns, separator=",", decimal="."):
    lines = (
        separator.join(f"{v:.12g}".replace(".", decimal) for v in row)
        for row in zip(*columns, strict=True)
    )
    return "\n".join(lines) + "\n"


TABLES = {
    "H first, by size": rows(H, B),
    "B first, by size": rows(B, H, separator="\t"),
    "with the origin": "0 0\n" + rows(H, B, separator="   "),
    "a row commented out": "H,B\n" + rows(H, B) + "#0,0\n",
    "the origin commented out": "H,B\n#0,0\n" + rows(H, B),
    "that, below units": "H (kA/m);B (T)\n# 0;0,0\n" + rows(H / 1e3, B, separator=";"),
    "a comment below the header": "H,B\n# annealed, M19\n" + rows(H, B),
    "units in comments": "# H,B\n# kA/m,T\n" + rows(H / 1e3, B),
    "an empty column": "H (kA/m),H (A/m),B (mT),B (T)\n,"
    + rows(H, B, separator=",,").replace("\n", "\n,"),
    "an unnamed index": ",H (kA/m),B (T)\n" + rows(range(4), H / 1e3, B),
    "tabs that line up": "H (kA/m)\tB\n"
    + rows(H / 1e3, B, separator="\t").replace("\t", "\t\t", 2),
    "units run into names": "HOe,BmT\n" + rows(OERSTEDS, B * 1e3),
    "names": "B,H\n" + rows(B, H),
    "units": "H (kA/m), B (mT)\n" + rows(H / 1e3, B * 1e3),
    "brackets": "B [G];H [Oe]\n" + rows(B * 1e4, OERSTEDS, separator=";", decimal=","),
    "slashes": "B/mT\tH/(kA/m)\n" + rows(B * 1e3, H / 1e3, separator="\t", decimal=","),
    "underscores": "B_T,H_kA_per_m\n" + rows(B, H / 1e3),
    "more underscores": "H_kA_m,B_mT\n" + rows(H / 1e3, B * 1e3),
    "a power of ten": "H (10^3 A/m),B (0.1 T)\n" + rows(H / 1e3, B * 10),
    "a divisor": "H/(1000 A/m),B/(1e-3 T)\n" + rows(H / 1e3, B * 1e3),
    "a superscript": "H (\u00d710³ A/m),B (10^-4 T)\n" + rows(H / 1e3, B * 1e4),
    "a loose prefix": "H (k A/m),B (m T)\n" + rows(H / 1e3, B * 1e3),
    "mega": "H (MA/m),B (T)\n" + rows(H / 1e6, B),
    "a factor in the title": "H in 1000 A/m\nH,B\n" + rows(H / 1e3, B),
    "a value in the title": "B is 1.45 T at 1000 A/m\nH,B\n" + rows(H, B),
    "peaks": "Hmax (A/m peak),M19 Bm (T) at 50 Hz\n" + rows(H, B),
    "powers": "H (kA m^-1),B (Wb/m²)\n" + rows(H / 1e3, B),
    "words": "Flux density (kilogauss),Field strength (oersted)\n" + rows(B * 10, OERSTEDS),
    "units alone": "kA/m;mT\n" + rows(H / 1e3, B * 1e3, separator=";"),
    "units below": "B,H\nmT,kA/m\n" + rows(B * 1e3, H / 1e3),
    "spaces": "# H (kA/m) B (T)\n" + rows(H / 1e3, B, separator=" "),
    "a title": "B-H curve, M19 at 20 C\n\nH (A/m),B (T)\n" + rows(H, B),
    "a title alone": "B-H curve, M19\n" + rows(H, B),
    "a title with a number": "1010 steel, annealed\n" + rows(B, H),
    "units in the title": "Steel 7 (H in kA/m, B in gauss)\nH;B\n"
    + rows(H / 1e3, B * 1e4, separator=";"),
    "notes": "Grade,B (mT),H (A/m),Remark\n"
    + "".join(f"M19,{1e3 * b},{h},ok\n" for h, b in zip(H, B, strict=True)),
    "commas and spaces": rows(H, B, separator=", "),
    "decimal commas and spaces": rows(H, B, separator="  ", decimal=","),
    "a third column": "mu_r,B (T),H (A/m)\n" + rows(B / H / MU_0, B, H),
    "a spreadsheet's": 'Steel;;\n"H (A/m)";"B (T)";\n'
    + rows(H, B, separator=";").replace("\n", ";\r\n")
    + ";;\n",
    "quoted commas": '"100","0,4"\n"250,5","0,95"\n"1000","1,45"\n"2E4","1,9"\n# the end',
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_every_way_of_saving_gives_the_same_table(tmp_path, encoding):
    for name, text in TABLES.items():
        (tmp_path / "bh.csv").write_bytes(text.encode(encoding))
        found = read_table(tmp_path / "bh.csv")
        np.testing.assert_allclose(
            found, [(0, 0), *zip(H, B, strict=True)], rtol=1e-10, err_msg=name
        )


@pytest.mark.parametrize(
    "text, message",
    [
        ("H,B\n100,0.5\n200,0.4\n300,1", "row 3 .*B is not increasing from row 2"),
        ("H,B\n100,0.5\n100,0.6\n300,1", "row 3 .*H is not increasing"),
        ("-100,-0.5\n100,0.5\n300,1", "row 1 .*not increasing from the origin"),
        ("0,0.2\n100,0.5\n300,1", "row 1 .*not increasing from the origin"),
        ("0.1,0.5\n1,1.2\n4,1.6", "row 1: .*ambiguous"),
        ("100,500\n1000,1200", "row 1: .*ambiguous"),
        ("H,B\n100,500\n1000,1200", "row 2 .*so high.*units"),
        ("H (T),B (A/m)\n" + rows(H, B), "row 1: the unit of 'H \\(T\\)'"),
        ("H (A/in),B (T)\n" + rows(H, B), "row 1: the unit"),
        ("H (A/m),B (uT)\n" + rows(H, B), "row 1: the unit"),
        ("H (A/m),J (T)\n" + rows(H, B), "row 1: .*polarisation"),
        *(
            (f"H (A/m),{heading}\n" + rows(H, B), "row 1: .*polarisation")
            for heading in ("Jmax (T)", "Jpk (T)", "B-mu0H (T)", "Bi (T)", "mu0 M (T)", "4piM (G)")
        ),
        ("Polarisation of M19\n" + rows(H, B), "row 1 speaks of the polarisation"),
        *(
            (f"{heading}\n" + rows(H, B), "row 1: .*not a peak value")
            for heading in ("H (A/m rms),B (T)", "H_eff [A/m],B [T]", "H in A/m rms\nH,B")
        ),
        *(
            (f"{heading};B (T)\n" + rows(H, B, separator=";"), "row 1: the unit")
            for heading in ("H x 1000 (A/m)", "H (A/m) /10", "H (2 A/m)", "H (1,000 A/m)", "H*1000")
        ),
        *(
            (f"{above}\n" + rows(H, B), "row 1: the unit of H is in doubt")
            for above in (
                *("HkAm,y", "H field kAm,B", "H coil A per inch,B", "x (A/in),y", "H (AT/in)"),
                *("H in A/in\nH,B", "H in mA/m\nH,B", "H x 1000\nH,B", "H (A/in);B (T)"),
            )
        ),
        ("Feld (Gb/cm),Fluss (Vs)\n" + rows(H, B), "row 1: the header is not understood"),
        ("H,B,B2\n100,0.4,\n200,,0.8\n300,1,", "row 3: '200,,0.8' is not"),
        ("H (thousand A/m),B (T)\n" + rows(H, B), "row 1: the unit"),
        (
            "H (A/m),B (T)\n" + rows([*H, 1e5, 2e5, 3e5], [*B, 2.15, 2.17, 2.18]),
            "row 7 .*in rows 7, 8\\. .*add mu0 H.*delete rows 7, 8",
        ),
        ("B,H\n" + rows(H, B), "row 2 .*so high"),
        (rows(H / 1e3, B), "row 1: .*unit is in doubt"),
        ("100,0,4\n200,0,9", "row 1 has 3 numbers.*semicolons"),
        ("H;B\n100;0,4\n1.000;1,4", "row 3: .*thousands"),
        ("H,B\n100,0.4\n200,n/a\n300,1", "row 3: '200,n/a' is not"),
        ("H,B\n100,0.4\n#VALUE!,0.8\n300,1", "row 3: '#VALUE!,0.8' is not"),
        ("H,B\n100,O.4\n200,0.8\n300,1", "row 2: '100,O.4' is not"),
        ("100,0.4\n200,0.8\n300,nan", "row 3"),
        ("100,0.4\n200,0.8\n1e999,1", "row 3"),
        ("100,0.4\n200,0.8,3", "row 2 has 3 numbers"),
        ("100,1\n1e4,1.8\n1e6,1.81", "row 3 .*more slowly than in vacuum"),
        ("H,B\n0,0\n100,0.4", "two rows or more"),
        ("steel", "no row of two numbers"),
        ("", "empty"),
    ],
)
def test_what_is_in_doubt_is_refused_with_its_row(tmp_path, text, message):
    (tmp_path / "bh.csv").write_text(text)
    with pytest.raises(InputError, match=f"bh.csv.*{message}"):
        read_table(tmp_path / "bh.csv")


@pytest.mark.parametrize("first", ["NaN,0.3", ",0.3", "ca. 100,0.3", "n/a 0.3", "100 ?"])
def test_a_damaged_first_row_is_not_taken_for_a_title(tmp_path, first):
    rest = "300,0.9\n1000,1.4\n".replace(",", "," if "," in first else " ")
    (path := tmp_path / "steel.csv").write_text(f"H,B\n{first}\n{rest}")
    with pytest.raises(InputError, match=r"row 2: .* is not a row of numbers"):
        read_table(path)
    path.write_text(f"Steel,1010\n{rest}")
    assert read_table(path) == ((0, 0), (300, 0.9), (1000, 1.4))


@pytest.mark.parametrize("seed", range(20))
def test_a_curve_is_monotone_and_smooth_through_any_table(seed):
    rng = np.random.default_rng(seed)
    rises = 10 ** rng.uniform(-2, -0.5, rng.integers(2, 30))
    B, H = (
        np.append(0, np.cumsum(steps))
        for steps in (rises, rises * 10 ** rng.uniform(1.5, 6, len(rises)))
    )
    curve = BHCurve(np.column_stack([H, B]))
    np.testing.assert_allclose(curve.secant(B) * B, H, rtol=1e-12)
    dense = np.concatenate(
        [np.linspace(0, 2 * B[-1], 20_000), np.geomspace(2 * B[-1], 1e5, 20_000)]
    )
    assert curve.slope(dense).min() > 0 and curve.slope(dense)[-1] == pytest.approx(1 / MU_0)
    np.testing.assert_allclose(
        curve.slope(B[1:] * (1 + 1e-13)), curve.slope(B[1:] * (1 - 1e-13)), rtol=1e-5
    )

    points, step = rng.uniform(0, 3 * B[-1], 50), 1e-7
    for value, derivative in (
        (curve.energy_density, curve.secant(points) * points),
        (lambda x: curve.secant(x) * x, curve.slope(points)),
    ):
        np.testing.assert_allclose(
            (value(points + step) - value(points - step)) / (2 * step), derivative, rtol=1e-4
        )
