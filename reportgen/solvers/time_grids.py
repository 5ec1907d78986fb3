"""Evenly spaced times that are as round as a reader, or a test such as t >= 0.3, expects."""

from __future__ import annotations

import math

import numpy as np

from reportgen.solvers.common import Array

TIME_DIGITS = 13  # Significant digits. The last three of a float are left to rounding.
SLIVER = 1e-9  # A last step of this share of the others is rounding, not a step.


def time_decimals(start: float, end: float) -> int:
    """Times are rounded to this many places, so that 3 × 0.1 is 0.3 and a test on t does not flip."""
    return TIME_DIGITS - math.ceil(math.log10(max(abs(start), abs(end))))


def step_count(start: float, end: float, step: float) -> int:
    return max(1, math.ceil((end - start) / step - SLIVER))


def time_grid(start: float, end: float, step: float) -> Array:
    """Equal steps, the last one shortened to end on `end`."""
    times = np.round(start + step * np.arange(step_count(start, end, step) + 1), time_decimals(start, end))
    times[0], times[-1] = start, end
    return times


def round_step(rough: float) -> float:
    """The greatest of 1, 2 and 5 times a power of ten that is not above `rough`, but for rounding."""
    power = math.floor(math.log10(rough))
    candidates = [float(f"{digit}e{power}") for digit in (0.5, 1, 2, 5, 10)]
    return max(step for step in candidates if step <= rough * (1 + 1e-12))
