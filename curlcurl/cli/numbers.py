"""A result as the table shows it: with no more digits than its error bar supports."""

import math

import numpy as np

from ..aliases import Array
from ..quantities.records import Bar, Result, percent

_MOST_DIGITS = 6
_WITHOUT_EXPONENT = range(-4, 6)  # powers of ten


def result_text(result: Result, unit: str) -> str:
    value, bar = np.asarray(result.value), result.bar
    if bar is None or not np.isfinite(value).all() or not np.isfinite(bar.size):
        return f"{_plain(value)} {unit}".rstrip() + result.remark
    if np.iscomplexobj(bar.size):
        real = _with_bar(value.real, bar.size.real)
        imaginary = _with_bar(abs(value.imag), bar.size.imag)
        text = f"({real}) {'-' if value.imag < 0 else '+'} ({imaginary})j"
    else:
        text = _with_bar(value, abs(bar.size))
    return f"{text} {unit}".rstrip() + _share(bar) + result.remark


def _share(bar: Bar) -> str:
    if not bar.share:
        return ""
    share = percent(bar.share)
    return f" (zero, to {share} of its scale)" if bar.is_of_scale else f" ({share})"


def _with_bar(value: Array, bar: float) -> str:
    """The last digit is the bar's first, or its second if the first is 1 or 2."""
    if not (size := max(float(np.abs(value).max()), bar)):
        return f"{_rounded(value, 0)} ± 0"
    power = math.floor(math.log10(size))
    if power not in _WITHOUT_EXPONENT:
        return f"({_with_bar(value / 10.0**power, bar / 10.0**power)})e{power:+03d}"
    place = power + 1 - _MOST_DIGITS
    place = max(place, math.floor(math.log10(bar / 3) + 1e-9)) if bar else place
    rounded_up = math.ceil(bar / 10.0**place * (1 - 1e-9)) * 10.0**place
    return f"{_rounded(value, place)} ± {_rounded(np.asarray(rounded_up), place)}"


def _rounded(value: Array, place: int) -> str:
    """To this power of ten."""
    if value.ndim:
        return f"({', '.join(_rounded(each, place) for each in value)})"
    real, imaginary = (round(float(part), -place) + 0.0 for part in (value.real, value.imag))
    digits = max(-place, 0)
    text = f"{real:.{digits}f}" if real else "0"
    return f"{text}{imaginary:+.{digits}f}j" if imaginary else text


def _plain(value: Array) -> str:
    if value.ndim:
        return f"({', '.join(map(_plain, value))})"
    if not np.isfinite(value):
        return "not finite"
    imaginary = f"{value.imag + 0.0:+.6g}j" if np.iscomplexobj(value) else ""
    return f"{value.real + 0.0:.6g}{imaginary}"
