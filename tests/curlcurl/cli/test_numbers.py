"""The table shows no more digits than a bar supports."""

import numpy as np
import pytest

from curlcurl.cli.numbers import result_text
from curlcurl.quantities.records import Bar, Quantity, Result


@pytest.mark.parametrize(
    "value, bar, text",
    [
        (-47.11034, Bar(0.42, 0.0089), "-47.1 ± 0.5 N (0.89%)"),
        (-47.11034, Bar(0.123, None), "-47.11 ± 0.13 N"),
        (0.006926, Bar(4.1e-5, None), "0.00693 ± 0.00005 N"),
        (4.4712e-5, Bar(4.2e-7, None), "(4.47 ± 0.05)e-05 N"),
        (68261.6, Bar(410.0, None), "68300 ± 500 N"),
        (3.21e9, Bar(1.4e8, None), "(3.21 ± 0.14)e+09 N"),
        (1 / 3, Bar(1e-12, None), "0.333333 ± 0.000001 N"),
        (0.0, Bar(0.0, 0.0), "0 ± 0 N"),
        (np.array([1e-4, -2e-4, -0.3104]), Bar(0.004, None), "(0, 0, -0.310) ± 0.004 N"),
        (
            np.array([1e-7, 0, 2e-6]),
            Bar(7e-6, 0.007, True),
            "((0, 0, 2) ± 7)e-06 N (zero, to 0.7% of its scale)",
        ),
        (9.341 - 171.2j, Bar(0.03 + 0.9j, None), "(9.34 ± 0.03) - (171.2 ± 0.9)j N"),
        (np.array([0, 0.35 - 0.4151j]), Bar(0.005, None), "(0, 0.350-0.415j) ± 0.005 N"),
        (0.123456789, None, "0.123457 N"),
    ],
)
def test_a_value_is_rounded_to_its_bar(value, bar, text):
    assert result_text(Result(Quantity("x"), value, bar=bar), "N") == text
