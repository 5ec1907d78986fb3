"""Excel's number formats, chosen for the values that they will show."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from reportgen.formula.functions import Array
from reportgen.language import decimals_for, is_scientific

DATE = "d mmm yyyy"
SHOWN_DIGITS = 5
DECIMALS_OF_A_LIVE_ZERO = 2  # An edit may give it a value of any size.
SAME_NUMBER = 1e-12  # Numbers that differ by a smaller share differ by rounding.


def number_format(
    values: Iterable[float] | Array, *, is_share: bool = False, digits: int = SHOWN_DIGITS, may_change: bool = False
) -> str:
    """One format for some numbers: enough decimals for the largest, and exponents for any too small to show."""
    numbers = np.fromiter(values, float)
    numbers = numbers[np.isfinite(numbers)]
    largest = float(np.abs(numbers).max(initial=0))
    if is_scientific(largest):
        return "0.000E+00"
    if is_share:
        return "0." + "0" * max(1, decimals_for(100 * largest, digits - 1)) + "%"

    decimals = decimals_for(largest, digits)
    if not may_change:
        decimals = _decimals_in_use(numbers, decimals)
    elif not largest:
        decimals = DECIMALS_OF_A_LIVE_ZERO
    if not decimals:
        return "#,##0"

    plain = "#,##0." + "0" * decimals
    few_digits_below = 10.0 ** (1 - decimals) / 2
    rounds_to_zero = (numbers > 0) & (numbers < few_digits_below / 10)
    if rounds_to_zero.any() and numbers.min() >= 0:  # A format has two conditions, and none to spare for a sign.
        return f"[=0]0;[<{few_digits_below:.{decimals}f}]0.00E+00;{plain}"
    return plain


def without_conditions(pattern: str) -> str:
    """What a format does with ordinary numbers."""
    return pattern.rpartition(";")[2]


def _decimals_in_use(numbers: Array, most: int) -> int:
    decimals = most
    while decimals and np.allclose(numbers, np.round(numbers, decimals - 1), rtol=SAME_NUMBER, atol=0):
        decimals -= 1
    return decimals
